// Shows the frame under a slider while it is dragged, and tells the server where it came to rest.
const PLAY_MILLISECONDS = 4500; // for the whole slider
const GLIDE_MILLISECONDS = 180; // for each frame on the way to an answer
const NARROW = 480; // pixels, below which two panels are stacked
const AXIS = { gridcolor: "rgba(138, 143, 152, 0.2)", zeroline: false, fixedrange: true, ticklabelstandoff: 4 };

export default function ({ data, parentElement, setStateValue }) {
  const root = parentElement.querySelector(".player");
  // Streamlit calls this again with new data or a new theme, and keeps the elements.
  root.player ??= new Player(root);
  root.player.update(data, (report) => setStateValue("report", report));
}

class Player {
  constructor(root) {
    this.root = root;
    this.slider = this.part("input");
    this.slider.oninput = () => {
      this.stop();
      this.show(Number(this.slider.value));
    };
    this.slider.onchange = () => this.report();
    // After a drag the arrow keys should turn the page again. Whoever came by Tab keeps them for the slider.
    this.slider.onpointerup = () => setTimeout(() => this.slider.blur());
    this.part(".play").onclick = () => this.play();
    this.part(".resample").onclick = () => this.report({ resample: true });
    new ResizeObserver(() => this.redraw()).observe(this.part(".figure"));
    // A change of theme shows as a change of the text's colour, for which the style sheet has a transition.
    root.ontransitionend = () => this.redraw();
    this.stop();
  }

  part(selector) {
    return this.root.querySelector(selector);
  }

  update(data, send) {
    const before = this.data?.step === data.step ? this.data : null;
    Object.assign(this, { data, send });
    this.part(".name").textContent = data.slider;
    this.part(".resample").hidden = !data.resamples;
    this.slider.max = data.frames.length - 1;
    this.slider.ariaLabel = data.slider;
    const ordered = data.frames.findIndex((frame) => frame.value === data.order[1]);
    if (before?.order[0] === data.order[0]) this.show(this.place);
    else if (before && !matchMedia("(prefers-reduced-motion: reduce)").matches) this.glide(ordered, GLIDE_MILLISECONDS);
    else {
      this.stop();
      this.show(ordered);
    }
  }

  report(more = {}) {
    // The time tells a repeated action from an old report.
    const { step, frames } = this.data;
    this.send({ step, value: frames[this.place].value, time: Date.now(), ...more });
  }

  play() {
    if (this.timer) {
      this.stop();
      return this.report();
    }
    const { length } = this.data.frames;
    this.show(0);
    this.glide(length - 1, PLAY_MILLISECONDS / length, () => this.report());
  }

  glide(target, pause, atEnd) {
    this.stop();
    this.part(".play").textContent = "Pause";
    this.timer = setInterval(() => {
      if (!this.root.isConnected) return this.stop();
      this.show(this.place + Math.sign(target - this.place));
      if (this.place !== target) return;
      this.stop();
      atEnd?.();
    }, pause);
  }

  stop() {
    this.timer = clearInterval(this.timer);
    this.part(".play").textContent = "Play";
  }

  show(place) {
    const { label, sentence, figure } = this.data.frames[place];
    this.slider.value = this.place = place;
    this.part("output").textContent = this.slider.ariaValueText = label;
    this.part(".sentence").textContent = sentence;
    this.part(".reading").textContent = figure.layout.meta.reading;
    this.part(".figure").ariaLabel = figure.layout.meta.title;
    this.redraw();
  }

  // A quick drag passes more frames than can be drawn, so only the latest is.
  redraw() {
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => {
      const chart = this.part(".figure");
      if (!chart.isConnected) return window.Plotly?.purge(chart);
      if (!window.Plotly) return this.redraw(); // it is still loading
      const { data, layout } = structuredClone(this.data.frames[this.place].figure);
      window.Plotly.react(chart, data, fitted(layout, chart), { displayModeBar: false });
    });
  }
}

// The layout in the page's colours and type, and at the size of its place.
function fitted(layout, chart) {
  const style = getComputedStyle(chart);
  const font = { color: style.color, family: style.fontFamily, size: parseFloat(style.fontSize) };
  const clear = "rgba(0, 0, 0, 0)";
  for (const axis of [layout.xaxis, layout.yaxis, layout.xaxis2, layout.yaxis2].filter(Boolean)) {
    Object.assign(axis, AXIS, { tickfont: font });
    axis.title.font = font;
  }
  if (layout.xaxis2 && chart.clientWidth < NARROW) {
    layout.xaxis.domain = layout.xaxis2.domain = [0, 1];
    [layout.yaxis.domain, layout.yaxis2.domain] = [[0.6, 1], [0, 0.4]];
  }
  chart.classList.toggle("two-panels", Boolean(layout.xaxis2));
  const size = { width: chart.clientWidth, height: chart.clientHeight };
  return { ...layout, ...size, font, legend: { ...layout.legend, font }, paper_bgcolor: clear, plot_bgcolor: clear };
}
