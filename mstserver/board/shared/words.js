// Labels and statuses in words, as the report and the day sheets have them.

const NAMES = /name|customer|client|patient/i;
const NOT_A_NAME = /note|comment|phone|mobile|mail|address|\b(id|no|number|ref)\b/i;
// In the order in which an address is written.
const PARTS_OF_AN_ADDRESS = [/address|street/i, /\b(town|city)\b/i, /post ?code|postal code|\bzip/i];
const NOT_AN_ADDRESS = /note|comment|mail/i;
const STATUSES = {
  VISIT_STATUS_EN_ROUTE: "on the way",
  VISIT_STATUS_IN_PROGRESS: "on site",
  VISIT_STATUS_DONE: "done",
  VISIT_STATUS_FAILED: "failed",
};

export function count(amount, noun) {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

export function listed(names = []) {
  return names.length > 1 ? `${names.slice(0, -1).join(", ")} and ${names.at(-1)}` : (names[0] ?? "nobody");
}

export function sentence(text = "") {
  return text && `${text[0].toUpperCase()}${text.slice(1)}${/[.!?]$/.test(text) ? "" : "."}`;
}

export function clipped(text, most) {
  if (text.length <= most) return text;
  return most < 3
    ? ""
    : `${[...text]
        .slice(0, most - 1)
        .join("")
        .trimEnd()}…`;
}

/** Sorts the labels of some records into a name, an address, and the others as pairs. */
export function readLabels(...records) {
  const labels = records.flatMap((record) => Object.entries(record?.labels ?? {}).sort());
  const given = labels.filter(([, text]) => text);
  const name = given.find(([key]) => NAMES.test(key) && !NOT_A_NAME.test(key));
  const parts = PARTS_OF_AN_ADDRESS.flatMap((pattern) =>
    given.filter(([key]) => pattern.test(key) && !NOT_AN_ADDRESS.test(key)),
  );
  return {
    name: name?.[1] ?? "",
    address: [...new Set(parts.map(([, text]) => text))].join(", "),
    others: given.filter((label) => label !== name && !parts.includes(label)),
  };
}

/** The class with which the report draws a visit. Empty for one that is only planned. */
export function stateOf(visit) {
  if (visit.status === "VISIT_STATUS_FAILED") return "failed";
  if (visit.cancelled) return "cancelled";
  if (!STATUSES[visit.status]) return "";
  if (!visit.reported) return "presumed";
  return visit.status === "VISIT_STATUS_DONE" ? "done" : "active";
}

export function statusText(visit) {
  if (visit.cancelled) return visit.reported ? "cancelled" : "cancelled, perhaps after a visit";
  const text = STATUSES[visit.status];
  return text ? `${visit.reported ? "" : "presumed "}${text}` : "planned";
}

export const serves = (visit) => visit.status !== "VISIT_STATUS_FAILED" && !visit.cancelled;
export const isOpen = (visit) => serves(visit) && visit.status !== "VISIT_STATUS_DONE";
export const hasBegun = (visit) => ["VISIT_STATUS_IN_PROGRESS", "VISIT_STATUS_DONE"].includes(visit.status);
