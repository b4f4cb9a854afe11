import { drawPlot } from './plot.js';

for (const json of document.querySelectorAll('figure > script')) {
  drawPlot(json.parentElement as Element, JSON.parse(json.textContent));
}
