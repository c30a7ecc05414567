// Draws the figures that Python computed when the book was built.
for (const holder of document.querySelectorAll(".playable")) {
  const figure = JSON.parse(holder.querySelector("script").textContent);
  // A 3-D scene scales with its height, so a tall one loses its side axes on a phone.
  figure.layout.height = Math.min(figure.layout.height, holder.clientWidth + 90);
  holder.style.height = `${figure.layout.height}px`;
  figure.config.responsive = true;
  Plotly.newPlot(holder, figure);
}
