// A button that copies the page's address.
export default function ({ parentElement }) {
  const button = parentElement.querySelector("button")
  const field = parentElement.querySelector("input")
  const showAddress = () => {
    try {
      field.value = window.top.location.href // a host may show the app in a frame, under its own address
    } catch {
      field.value = location.href
    }
  }
  showAddress()
  button.onclick = async () => {
    showAddress()
    field.select()
    // A class reaches its server by plain HTTP, where browsers offer only the older way to the clipboard.
    const copied = await (navigator.clipboard?.writeText(field.value) ?? Promise.reject()).then(
      () => true,
      () => document.execCommand("copy"),
    )
    button.textContent = copied ? "Copied" : "Press Ctrl+C"
  }
}
