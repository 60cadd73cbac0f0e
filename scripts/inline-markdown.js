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
