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

export const code = (text) => `\`${text}\``

/** The fragment that GitHub gives a heading. */
export function anchor(heading) {
  return heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-')
}

/** Help text as Markdown, where `<id>` outside backticks would vanish as a tag. */
export function prose(text) {
  return text.replace(/`[^`]*`|[<*]/g, (match) => (match.length > 1 ? match : `\\${match}`))
}
