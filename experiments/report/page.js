// MLflow shows the page in a sandboxed frame, where no link can be followed, not even to a heading.
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", (event) => {
    const section = document.querySelector(link.getAttribute("href"));
    section.querySelector("details").open = true;
    section.scrollIntoView();
    event.preventDefault();
  });
}
if (window.top !== window || location.protocol === "blob:") {
  for (const link of document.querySelectorAll(".files a")) {
    const path = document.createElement("code");
    path.textContent = link.getAttribute("href");
    link.replaceWith(path);
  }
}
