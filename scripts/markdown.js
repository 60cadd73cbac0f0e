export const GENERATED_NOTE = '<!-- Written by `npm run generate`. Change the source, not this page. -->'

export function table(header, rows) {
  const cell = (value) =>
    String(value ?? '')
      .replaceAll('|', '\\|')
      .replaceAll('\n', ' ')
  return [header, header.map(() => '---'), ...rows]
    .map((row) => `| ${row.map(cell).join(' | ')} |`)
    .join('\n')
}

export function page(title, ...blocks) {
  return `${[GENERATED_NOTE, `# ${title}`, ...blocks.filter(Boolean)].join('\n\n')}\n`
}
