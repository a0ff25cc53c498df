// Buttons that save a chart as an image. The browser draws it, with the Plotly that the page's charts have loaded.
export default function ({ data, parentElement }) {
  for (const button of parentElement.querySelectorAll("button")) {
    button.onclick = () =>
      window.Plotly.downloadImage(structuredClone(data.figure), {
        format: button.value,
        filename: data.filename,
        width: 900,
        height: Math.max(540, data.figure.layout.height),
        scale: button.value === "png" ? 2 : 1,
      })
  }
}
