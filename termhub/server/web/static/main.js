// Shows the page that the URL's fragment names, once the browser is signed in.

import { fill, toast } from "./dom.js";
import { login, post, signIn } from "./hub.js";
import { busesPage } from "./pages/buses.js";
import { recordingsPage } from "./pages/recordings.js";
import { sessionPage } from "./pages/session.js";
import { sessionsPage } from "./pages/sessions.js";
import { signInPage } from "./pages/sign-in.js";
import { spoolPage } from "./pages/spool.js";
import "./preferences.js";

const main = document.querySelector("main");
let user = null; // or {name, admin}
let navigation = new AbortController();

function route() {
  const [, page, name = ""] = location.hash.split("/");
  try {
    return [page || "sessions", decodeURIComponent(name)];
  } catch {
    return ["sessions", ""];
  }
}

/** Each page fills `main`, and stops all that it started when its signal aborts. */
function show(errorText = "") {
  navigation.abort();
  const { signal } = (navigation = new AbortController());
  const [page, name] = route();
  document.getElementById("top").hidden = !user;
  document.getElementById("user").textContent = user?.name;
  document.getElementById("recordings").hidden = !user?.admin;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.dataset.page === page ? "page" : null;
  }
  document.title = user && name ? `${name} · termhub` : "termhub";
  fill(main);
  toast("");
  if (!user) signInPage(main, errorText, signedIn);
  else if (page === "spool") spoolPage(main, name, signal);
  else if (page === "buses") busesPage(main, name, signal);
  else if (page === "recordings") recordingsPage(main, name, signal);
  else if (page === "sessions" && name) sessionPage(main, name, user, signal);
  else sessionsPage(main, user, signal);
}

function signedIn(who) {
  user = who;
  show();
}

/** A link's secret is in the fragment, which no server or proxy ever logs. */
async function start() {
  const [page, secret] = route();
  if (page === "link") history.replaceState(null, "", "#/");
  try {
    user = await post("console/who");
    if (page === "link" && !user) user = await signIn({ link: secret });
    show();
  } catch (error) {
    show(error.message);
  }
}

addEventListener("hashchange", () => (route()[0] === "link" ? start() : show()));
login.addEventListener("signed-out", () => user && signedIn(null));
document.getElementById("sign-out").addEventListener("click", () => {
  post("console/sign-out").then(signedIn, (error) => start().then(() => toast(error.message)));
});

start();
