// Draws docs/performance.svg.
const [WIDTH, LEFT, LONGEST, LINE] = [720, 150, 420, 24];
const PANELS = {
  server: 'Server: answers a second',
  client: 'Client: calls a second',
  relay: 'Relay: requests a second',
};
const BARS = { ours: ['diameter-actors', '#0b6bcb'], otp: ['Erlang/OTP', '#8c959f'] };

/** Whether the results have every bar. */
export const canDraw = (results) => Object.keys(PANELS).every((row) => results[row]?.figures.otp);

export function chart(results) {
  const rates = Object.keys(PANELS).map((row) => results[row].figures.ours.perSecond);
  const otpRates = Object.keys(PANELS).map((row) => results[row].figures.otp.perSecond);
  const scale = LONGEST / Math.max(...rates, ...otpRates);
  const parts = [];
  let y = 0;
  for (const [row, title] of Object.entries(PANELS)) {
    const { figures } = results[row];
    y += LINE * 1.5;
    parts.push(`<text x="20" y="${y}" font-weight="600">${title}</text>`);
    for (const [key, [label, colour]] of Object.entries(BARS)) {
      const { perSecond } = figures[key];
      const length = Math.round(perSecond * scale);
      const rate = (Math.round(perSecond / 1000) * 1000).toLocaleString('en');
      const ratio = key === 'ours' ? ` (${(perSecond / figures.otp.perSecond).toFixed(1)} ×)` : '';
      y += LINE;
      parts.push(
        `<text x="20" y="${y}">${label}</text>`,
        `<rect x="${LEFT}" y="${y - 14}" width="${length}" height="18" fill="${colour}"/>`,
        `<text x="${LEFT + length + 8}" y="${y}">${rate}${ratio}</text>`,
      );
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + LINE}" viewBox="0 0 ${WIDTH} ${y + LINE}" role="img" font-family="system-ui, sans-serif" font-size="14" fill="#1f2328">`,
    '<title>Credit-Control requests a second, beside Erlang/OTP</title>',
    '<rect width="100%" height="100%" rx="6" fill="#fff"/>',
    ...parts,
    '</svg>\n',
  ].join('\n');
}
