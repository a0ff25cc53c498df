// Keeps the browser's history such that Back undoes one action of the visitor.
//
// Streamlit adds an entry for every change of the address, and one action may make several: a demo first changes the
// settings and then the page. So only the first change after an action adds an entry, and the others replace it.
// At a change of page Streamlit also leaves the query out, which Back or a reload would read as "every setting at its
// default". So a new page starts with the query of the one before.
if (!history.followsActions) {
  const push = history.pushState.bind(history);
  let hasActed = false;
  history.followsActions = true;
  for (const action of ["pointerdown", "click", "keydown", "input"]) {
    addEventListener(action, () => (hasActed = true), true);
  }
  addEventListener("popstate", () => (hasActed = false), true);
  history.pushState = (state, title, address) => {
    const next = new URL(address, location.href);
    const isNewPage = next.pathname !== location.pathname;
    if (isNewPage) next.search = location.search;
    if (next.href === location.href) return;
    if (hasActed) push(state, title, next);
    else history.replaceState(state, title, next);
    hasActed = false;
  };
}
