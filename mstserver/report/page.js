"use strict";
const sections = [...document.querySelectorAll("section")];
const [revision, earlier, later, find] = ["revision", "earlier", "later", "find"].map((id) =>
  document.getElementById(id),
);

function show(index) {
  revision.selectedIndex = Math.max(0, Math.min(sections.length - 1, index));
  sections.forEach((section, number) => (section.hidden = number !== revision.selectedIndex));
  earlier.disabled = revision.selectedIndex === 0;
  later.disabled = revision.selectedIndex === sections.length - 1;
  search();
}

// Ids are compared as text and never put in a selector, since they may hold anything.
function light(matches) {
  for (const element of sections[revision.selectedIndex].querySelectorAll("[data-order], [data-team]")) {
    element.classList.toggle("lit", matches(element.dataset));
  }
}

// An exact id wins over the ids that merely contain it, so "p1" does not bring up "p10". Labels come last.
function search() {
  const wanted = find.value.trim().toLowerCase();
  const ids = (data) => [data.order, data.team].filter(Boolean).map((id) => id.toLowerCase());
  document.body.classList.toggle("searching", wanted !== "");
  light((data) => ids(data).includes(wanted));
  if (wanted && !sections[revision.selectedIndex].querySelector(".lit")) {
    const labelled = [...document.querySelectorAll(".labelled bdi")]
      .filter((label) => label.textContent.toLowerCase().includes(wanted))
      .flatMap((label) => ids(label.closest("tr").dataset).slice(0, 1));
    const owners = new Set(labelled);
    light((data) => ids(data).some((id) => id.includes(wanted) || owners.has(id)));
  }
  const rows = [...sections[revision.selectedIndex].querySelectorAll(".visits tr.lit")];
  const orders = new Set(rows.map((row) => row.dataset.order));
  for (const stop of sections[revision.selectedIndex].querySelectorAll(".map .visit")) {
    stop.classList.toggle("lit", orders.has(stop.dataset.order));
  }
}

revision.addEventListener("change", () => show(revision.selectedIndex));
earlier.addEventListener("click", () => show(revision.selectedIndex - 1));
later.addEventListener("click", () => show(revision.selectedIndex + 1));
document.addEventListener("click", (event) => {
  const day = event.target.closest("[data-section]");
  if (day) show(Number(day.dataset.section));
});
find.addEventListener("input", search);
document.addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (move && event.target !== find && event.target !== revision && !event.altKey && !event.metaKey) {
    show(revision.selectedIndex + move);
  }
});
document.addEventListener("mouseover", (event) => {
  if (find.value.trim()) return;
  const { order, team } = event.target.closest("[data-order], [data-team]")?.dataset ?? {};
  light((data) => (order ? data.order === order : team !== undefined && data.team === team));
});
show(sections.findIndex((section) => !section.hidden));
