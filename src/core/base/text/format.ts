import { stripVTControlCharacters } from 'node:util'

/** Drops colour codes and control characters but for tabs and line ends, so foreign text cannot drive a terminal. */
export function printable(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu, '')
}

/** The line of a traceback that names the error, or else the first line of the text. */
export function errorLine(text: string): string {
  const lines = text.split(/\r?\n/).filter((line) => line.trim())
  if (!text.includes('Traceback (most recent call last)')) return lines[0]?.trim() ?? ''
  const named = lines.findLast((line) => /^[\w.]+(Error|Exception|Exit|Interrupt)\b/.test(line))
  return (named ?? lines.at(-1) ?? '').trim()
}

/** `outDir` is `out-dir`. */
export const kebabCase = (name: string) => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)

export function truncate(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text
}

/** "1 triangle", "2,000 triangles". */
export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${String(amount).replace(/\B(?=(\d{3})+$)/g, ',')} ${amount === 1 ? noun : plural}`
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'KB', 'MB', 'GB', 'TB']
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10))
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power] ?? ''}`
}

/** A command for a person to paste. It is only ever shown, never run. */
export function commandLine(words: readonly string[], platform: NodeJS.Platform): string {
  if (platform === 'win32') {
    return words
      .map((word) => (/^[\w./:=@\\-]+$/.test(word) ? word : `"${word.replaceAll('"', '""')}"`))
      .join(' ')
  }
  return words
    .map((word) => (/^[\w./:=@,+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`))
    .join(' ')
}
