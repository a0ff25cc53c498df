// Streamlit hands Plotly each new chart twice, the second time with the width that it already has, and Plotly draws
// both. Drawing is most of what a change costs the browser, so a call that would change nothing is left out.
function drawOnce() {
  const plotly = window.Plotly;
  if (!plotly || plotly.drawsOnce) return;
  const react = plotly.react;
  const firstCalls = new WeakMap();
  // Plotly writes into a figure as it draws: the ranges that it found, and notes under keys with an underscore.
  const content = ({ data, layout }) =>
    JSON.stringify([data, { ...layout, width: undefined }], (key, value) => (key[0] === "_" ? undefined : value));
  plotly.drawsOnce = true;
  plotly.react = (chart, figure, ...others) => {
    const first = firstCalls.get(chart);
    if (!figure?.layout) return react(chart, figure, ...others);
    if (first === undefined) {
      firstCalls.set(chart, { content: content(figure), config: figure.config });
      return react(chart, figure);
    }
    const width = Number(chart.querySelector(".main-svg")?.getAttribute("width"));
    const isAlike = first?.config === figure.config && figure.layout.width === width;
    if (isAlike && [first.content, content(chart)].includes(content(figure))) {
      chart.layout.width = width;
      return Promise.resolve(chart);
    }
    firstCalls.set(chart, null); // After a real change, such as of the theme, every call goes through.
    return react(chart, figure);
  };
}
