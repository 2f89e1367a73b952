// Dragging a job, and the keyboard.

import { move } from "./proposals.js";

const LEAST_DRAG = 6;
const SCROLL_EDGE = 44;
const SCROLL_STEP = 12;

const around = (element, name) => element?.closest(`[data-${name}]`)?.dataset[name];

export function listen(board) {
  document.addEventListener("pointerdown", (event) => startDrag(board, event));
  document.addEventListener("keydown", (event) => pressed(board, event));
  document.addEventListener("click", ({ target }) => target.closest("#plan .visit") && choose(board, target));
}

function choose(board, element) {
  board.select({ order: around(element, "order"), cycle: Number(around(element, "cycle")) });
}

function startDrag(board, down) {
  const source = down.button === 0 && down.target.closest(":is(#plan, #panel) .movable");
  const day = source && board.live.days.get(Number(source.dataset.from ?? around(source, "cycle")));
  if (!day || !board.mayChange(day)) return;
  const from = { order: source.dataset.order, team: around(source, "team"), day };
  const over = new AbortController();
  let [pointer, ghost, drop] = [down, null, null];
  // Once a frame and not once a move, so that the list scrolls on while the pointer rests at its edge.
  const follow = () => {
    if (over.signal.aborted) return;
    scrollNear(pointer);
    drop?.element.removeAttribute("data-drop");
    drop = dropAt(board, from, pointer);
    drop?.element.setAttribute("data-drop", "");
    ghost.textContent = drop?.proposal.title ?? board.live.name(from.order);
    ghost.style.translate = `${Math.min(pointer.clientX + 12, innerWidth - ghost.offsetWidth)}px ${pointer.clientY + 14}px`;
    requestAnimationFrame(follow);
  };
  const moved = (event) => {
    pointer = event;
    if (ghost || Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < LEAST_DRAG) return;
    ghost = document.documentElement.appendChild(
      Object.assign(document.createElement("div"), { className: "dragged" }),
    );
    follow();
  };
  const end = (event) => {
    if (event.type === "keydown" && event.key !== "Escape") return;
    over.abort();
    ghost?.remove();
    drop?.element.removeAttribute("data-drop");
    const proposal = ghost && event.type === "pointerup" && dropAt(board, from, event)?.proposal;
    if (proposal) board.decision.propose(proposal);
  };
  addEventListener("pointermove", moved, over);
  for (const type of ["pointerup", "pointercancel", "keydown"]) addEventListener(type, end, over);
}

/**
 * What a release at the pointer would ask for, and the element to light up. Null if it would change nothing.
 */
function dropAt(board, from, { clientX, clientY }) {
  const element = document.elementFromPoint(clientX, clientY)?.closest("[data-cycle]");
  const [team, cycle] = [around(element, "team"), Number(element?.dataset.cycle)];
  const crew = from.day.crew(from.order).map((member) => member.team);
  const isNewTeam = team !== undefined && !crew.includes(team);
  if (!(cycle >= board.live.today()) || (cycle === from.day.cycle && !isNewTeam)) return null;
  const teams =
    team === undefined ? undefined : [...new Set([...crew.filter((member) => member !== from.team), team])];
  return { element, proposal: move(board.live, from.day, from.order, { teams, cycle }) };
}

function scrollNear({ clientX, clientY }) {
  const plan = document.getElementById("plan");
  const { top, bottom, left, right } = plan.getBoundingClientRect();
  if (clientX < left || clientX > right || clientY < top || clientY > bottom) return;
  plan.scrollTop += SCROLL_STEP * ((clientY > bottom - SCROLL_EDGE / 2) - (clientY < top + SCROLL_EDGE));
}

function pressed(board, event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || !board.live?.clock) return;
  const shortcuts = {
    n: () => board.takeOrder(),
    u: () => board.undo(),
    w: () => board.show(board.cycle(), board.view === "week" ? "day" : "week"),
    t: () => board.show(board.live.today()),
    "[": () => board.show(board.cycle() - 1),
    "]": () => board.show(board.cycle() + 1),
    "/": () => document.getElementById("find").focus(),
  };
  let action = target.closest("input, select") ? null : shortcuts[key];
  if (key === "Escape") action = () => board.back();
  if (target.closest("#plan") && key.startsWith("Arrow")) action = () => neighbour(target, key)?.focus();
  if (target.matches("#plan .visit") && (key === "Enter" || key === " "))
    action = () => choose(board, target);
  if (!action) return;
  event.preventDefault();
  action();
}

/** The team or visit that an arrow key leads to: along a lane, or the nearest in the next lane. */
function neighbour(current, key) {
  const stops = (lane) => [...(lane?.querySelectorAll("[data-stop]") ?? [])];
  const lane = current.closest(".lane");
  if (!lane) return document.querySelector("#plan [data-stop]");
  if (key === "ArrowLeft" || key === "ArrowRight")
    return stops(lane)[stops(lane).indexOf(current) + (key === "ArrowLeft" ? -1 : 1)];
  const x = (stop) => (stop.querySelector(".service") ?? stop).getBoundingClientRect().x;
  const others = stops(key === "ArrowUp" ? lane.previousElementSibling : lane.nextElementSibling);
  return others.sort((a, b) => Math.abs(x(a) - x(current)) - Math.abs(x(b) - x(current)))[0];
}
