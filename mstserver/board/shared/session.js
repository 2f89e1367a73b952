// What both pages do before they show a mission: reach the server, ask for a token, and list the missions.

import { Api, pause } from "./api.js";
import { field, form, h, render } from "./dom.js";

const RETRY_MS = 2000;

/** What follows `#` in the page's address. A browser never sends that part to a server. */
export function address() {
  return new URLSearchParams(location.hash.slice(1));
}

export function setAddress(values) {
  const hash = `#${new URLSearchParams(Object.entries(values).filter(([, value]) => value))}`;
  if (hash !== (location.hash || "#")) history.replaceState(null, "", hash);
}

/** Resolves once the server accepts the page. The token is kept in `storage`. */
export async function signIn(storage) {
  const api = new Api();
  const { token, ...others } = Object.fromEntries(address());
  setAddress(others);
  addEventListener("hashchange", () => location.reload());
  api.token = token ?? storage.getItem("token") ?? "";
  for (;;) {
    try {
      const [settings, missionIds] = await Promise.all([api.settings(), api.missionIds()]);
      storage.setItem("token", api.token);
      const signOut = () => {
        storage.removeItem("token");
        location.reload();
      };
      return { api, settings, missionIds, signOut };
    } catch (error) {
      if (error.code === "unauthenticated") {
        api.token = await askForToken(Boolean(api.token));
      } else {
        render(document.body, notice("Waiting for the server", h("p", null, error.message)));
        await pause(RETRY_MS);
      }
    }
  }
}

function askForToken(refused) {
  return new Promise((resolve) => {
    const input = {
      name: "token",
      type: "password",
      autocomplete: "current-password",
      required: true,
      autofocus: true,
      pattern: "\\s*[!-~]+\\s*",
    };
    const content = form(
      null,
      (values) => resolve(values.get("token").trim()),
      field("Token", h("input", input)),
      refused && h("p", { class: "problem", role: "alert" }, "The server does not know that token."),
      h("button", { class: "primary" }, "Sign in"),
    );
    render(document.body, notice("Sign in", content));
  });
}

export function notice(title, ...content) {
  return h("main", { key: "notice", class: "notice card" }, h("h2", null, title), content);
}

/** Says whether what is on the page is current. */
export function connection(live) {
  const [kind, text] = live.failure
    ? ["down", "Stopped"]
    : { null: ["", "Connecting"], true: ["up", "Live"], false: ["down", "Disconnected"] }[live.connected];
  return h("span", { id: "connection", class: `connection ${kind}`, role: "status" }, text);
}

export function outage(live, signOut) {
  const text =
    live.failure?.message ??
    (live.connected === false && "No connection to the server. This plan may be out of date. Trying again…");
  const again = live.failure?.code === "unauthenticated" && h("button", { onclick: signOut }, "Sign in");
  return text && h("p", { class: "outage", role: "alert" }, text, " ", again);
}
