// Draws the figures that Python computed when the book was built.
for (const holder of document.querySelectorAll(".playable")) {
  const figure = JSON.parse(holder.querySelector("script").textContent);
  holder.style.height = `${figure.layout.height}px`;
  figure.config.responsive = true;
  Plotly.newPlot(holder, figure);
}
