/** The stylesheet of every page. It follows the reader's choice of light or dark. */
export const PAGE_STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --text: #1b2028; --muted: #5b6572; --line: #e1e5ea;
  --good: #17753c; --warn: #a35400;
  --series-0: #2563c9; --series-1: #d1422f; --series-2: #17853f; --series-3: #8b4bc4;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #12151a; --card: #1b2027; --text: #e4e8ee; --muted: #9aa5b3; --line: #2f3742;
    --good: #5fd38a; --warn: #f0b04f;
    --series-0: #6ea8ff; --series-1: #ff8171; --series-2: #5fd38a; --series-3: #c59bf2;
  }
}
* { box-sizing: border-box; }
body {
  max-width: 76rem; margin: 0 auto; padding: 1.5rem 1rem 3rem;
  background: var(--page); color: var(--text); font: 15px/1.45 system-ui, sans-serif;
  font-variant-numeric: tabular-nums;
}
h1, h2 { overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.5rem; }
h2 { margin: 2rem 0 0.75rem; font-size: 1.2rem; }
p { margin: 0.25rem 0; }
.muted, .tiles dt, .tiles small, figcaption small, th { color: var(--muted); font-weight: 400; }
.badge { margin-left: 0.4rem; padding: 0.1rem 0.6rem; border: 1px solid; border-radius: 1rem;
  font-size: 0.8rem; vertical-align: middle; color: var(--warn); }
.badge.locked { color: var(--good); }
.tiles, .plots { display: grid; gap: 0.75rem; margin: 0 0 0.75rem; }
.tiles { grid-template-columns: repeat(auto-fit, minmax(min(15rem, 100%), 1fr)); }
.plots { grid-template-columns: repeat(auto-fit, minmax(min(30rem, 100%), 1fr)); }
.tiles > div, .plot, .card {
  min-width: 0; margin: 0; padding: 0.7rem 0.9rem; border: 1px solid var(--line); border-radius: 8px;
  background: var(--card);
}
.tiles dt { font-size: 0.85rem; }
.tiles dd { margin: 0; font-size: 1.3rem; font-weight: 600; }
.tiles small, figcaption small { display: block; font-size: 0.8rem; }
figcaption { font-weight: 600; }
.plot:last-child:nth-child(odd) { grid-column: 1 / -1; }
.card { max-height: 20rem; margin-bottom: 0.75rem; overflow: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 0.25rem 0.75rem; text-align: right; white-space: nowrap; }
td { border-top: 1px solid var(--line); }
.uplot, .u-legend { font: inherit; }
.u-legend { font-size: 0.8rem; }
.u-legend th, .u-legend td { border: 0; }
.u-select { background: rgb(128 128 128 / 20%); }
`;
