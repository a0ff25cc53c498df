// The arrow keys, and PageDown and PageUp from a presenter's remote, press Next and Back on the Learn page.
if (!window.trcvTurnsSteps) {
  window.trcvTurnsSteps = true;
  const buttons = { ArrowRight: "next", PageDown: "next", ArrowLeft: "back", PageUp: "back" };
  const inUse = '[aria-expanded="true"], [role="listbox"], [role="dialog"], [data-testid="stPopoverBody"]';
  const turn = (event) => {
    const button = document.querySelector(`.st-key-learn-${buttons[event.key]} button`);
    const modified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
    const movesSlider = event.key.startsWith("Arrow") && event.target.type === "range";
    if (!button || modified || movesSlider || event.target.closest(inUse)) return;
    event.preventDefault();
    event.stopPropagation();
    if (!event.repeat) button.click();
  };
  document.addEventListener("keydown", turn, true);
}
