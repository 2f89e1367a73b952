import { h, render } from "../shared/dom.js";
import { notice, signIn } from "../shared/session.js";
import { Board } from "./board.js";
import { listen } from "./gestures.js";

// A dispatcher's token can change everything, so it is forgotten when the tab is closed.
const session = await signIn(sessionStorage);
if (session.settings.team) {
  const link = h(
    "a",
    { href: `phone#${new URLSearchParams({ token: session.api.token })}` },
    "its phone page",
  );
  const text = h("p", null, `This token is limited to ${session.settings.team}. Open `, link, ".");
  render(
    document.body,
    notice("A token for one team", text, h("button", { onclick: session.signOut }, "Sign out")),
  );
} else {
  listen(new Board(session));
}
