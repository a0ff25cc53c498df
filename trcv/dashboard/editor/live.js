// Streamlit sends a text area only on Ctrl+Enter or when it loses the focus. This presses those keys after a pause.
if (!window.trcvLiveAreas) {
  window.trcvLiveAreas = true;
  let timer;
  document.addEventListener("input", ({ target }) => {
    if (target.matches('[class*="st-key-sde-"] textarea')) {
      const keys = { key: "Enter", code: "Enter", ctrlKey: true, bubbles: true };
      clearTimeout(timer);
      timer = setTimeout(() => target.dispatchEvent(new KeyboardEvent("keydown", keys)), 700);
    }
  });
}
