// At a change of page Streamlit puts an address without its query into the history, and Back or a reload would read
// that as "every setting at its default". So a new page starts with the query of the one before.
if (!history.keepsQuery) {
  const push = history.pushState.bind(history);
  history.keepsQuery = true;
  history.pushState = (state, title, address) => {
    const next = new URL(address, location.href);
    if (next.pathname !== location.pathname) next.search = location.search;
    push(state, title, next);
  };
}
