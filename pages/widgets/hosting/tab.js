// sessionStorage belongs to one tab, survives a reload, and is in no address or cookie.
const TOKEN = "latentcore-tab";
const HAS_WORK = "latentcore-has-work";

function freshToken() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export default function ({ data, setStateValue }) {
  let token = data.token || (window.latentcoreToken ??= freshToken());
  let hadWork = false;
  try {
    token = data.token || sessionStorage.getItem(TOKEN) || token;
    hadWork = sessionStorage.getItem(HAS_WORK) === "true";
    sessionStorage.setItem(TOKEN, token);
    if (data.token) sessionStorage.setItem(HAS_WORK, data.hasWork);
  } catch {
    // Storage is turned off, so the work lasts until a reload.
  }
  // Streamlit keeps the scroll position when a button opens another page or table.
  if (data.view && data.view !== window.latentcoreView) {
    window.latentcoreView = data.view;
    document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0);
  }
  if (token !== data.reported) setStateValue("identity", { token, hadWork });
}
