import { h, render } from "../shared/dom.js";
import { address, notice, setAddress, signIn } from "../shared/session.js";
import { Phone } from "./phone.js";

/** Resolves to the only choice, or to the one that the user taps. */
function choose(title, choices) {
  return new Promise((resolve) => {
    if (choices.length === 1) return resolve(choices[0]);
    const buttons = choices.map((choice) =>
      h("button", { class: "item", onclick: () => resolve(choice) }, choice),
    );
    render(
      document.body,
      notice(
        title,
        choices.length ? h("div", { class: "items" }, buttons) : h("p", null, "There is none yet."),
      ),
    );
  });
}

async function teamIds(api, missionId) {
  const { mission } = await api.call("GetMission", { missionId });
  return (mission.teams ?? []).map(({ id }) => id);
}

// A technician signs in once, so the token outlasts the tab.
const session = await signIn(localStorage);
try {
  const mission = address().get("mission") ?? (await choose("Choose a mission", session.missionIds));
  const team =
    session.settings.team ||
    address().get("team") ||
    (await choose("Who are you?", await teamIds(session.api, mission)));
  setAddress({ mission, team });
  new Phone(session, mission, team);
} catch (error) {
  render(document.body, notice("The plan cannot be read", h("p", null, error.message)));
}
