"""The report's style sheet."""

STYLE = """
:root { --ink: #18202b; --soft: #5b6573; --line: #e1e5eb; --accent: #0b6e99; }
* { box-sizing: border-box; }
body { margin: 0; color: var(--ink); background: #f5f6f8; font: 15px/1.5 system-ui, sans-serif; }
header { background: #14202e; color: #fff; padding: 36px 0 28px; }
header > *, main { max-width: 1160px; margin: 0 auto; padding: 0 24px; }
header p { color: #b4c2d3; }
h1 { font-size: 30px; line-height: 1.3; overflow-wrap: anywhere; }
nav { margin-top: 14px; }
nav a { color: #8fd0ee; margin-right: 20px; text-decoration: none; }
main { padding-bottom: 56px; }
h2 { font-size: 21px; margin: 40px 0 2px; }
h3 { font-size: 14px; margin: 0 0 8px; overflow-wrap: anywhere; }
h2 + p { color: var(--soft); margin: 0 0 14px; max-width: 80ch; }
.cards { display: grid; gap: 14px; --least: 100%;
  grid-template-columns: repeat(auto-fill, minmax(min(var(--least), 100%), 1fr)); }
#summary .cards { --least: 200px; }
#lambda .cards { --least: 460px; }
#blur .cards { --least: 320px; }
.card { background: #fff; border: 1px solid var(--line); border-radius: 10px; padding: 16px;
  overflow-x: auto; break-inside: avoid; }
.card > img { width: 100%; }
.big { font-size: 28px; font-weight: 650; color: var(--accent); }
small { display: block; color: var(--soft); font-size: 13px; }
.bad { color: #b42318; }
table { border-collapse: collapse; width: 100%; font-size: 14px;
  font-variant-numeric: tabular-nums; }
th, td { padding: 5px 10px; text-align: right; border-top: 1px solid var(--line); }
thead th { border: 0; color: var(--soft); font-size: 12px; }
th:first-child, #problems td { text-align: left; overflow-wrap: anywhere; }
tbody th { font-weight: 500; }
td b { color: var(--accent); }
.key { display: inline-block; margin-right: 14px; font-size: 13px; overflow-wrap: anywhere; }
.key i { display: inline-block; width: 10px; height: 10px; border-radius: 5px; margin-right: 5px; }
.panels { display: flex; gap: 12px; }
figure { margin: 0; flex: 0 1 256px; min-width: 140px; overflow-wrap: anywhere; }
figure img { display: block; width: 100%; margin-top: 6px; border-radius: 4px; }
"""
