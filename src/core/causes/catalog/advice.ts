import type { NameLookup } from '../names.js'

/** `the extension triposg`, or `the extension` where the log does not name it. */
export function theExtension(name: NameLookup): string {
  return `the extension ${name('extension') ?? ''}`.trim()
}

export function rerunSetup(name: NameLookup): string {
  const folder = name('folder') ?? `<extensions folder>/${name('extension') ?? '<id>'}`
  return `click Repair on Modly's Models page, or run \`modly ext setup --stage-path "${folder}" --allow-third-party\``
}

export function updateExtension(name: NameLookup): string {
  return `\`modly ext update ${name('extension') ?? '<id>'} --allow-third-party\``
}

export function downloadWeights(name: NameLookup): string {
  return `\`modly model download ${name('model') ?? '<model id>'}\``
}

const SETUP_IN_PLACE = /(?:click Repair [^`]*|run )`modly ext setup [^`]*`/g

/** A fix as it reads after an install was undone, when the folder to set up, update or roll back is gone. */
export function afterUndo(fix: string): string {
  return fix
    .replace(SETUP_IN_PLACE, (advice) =>
      advice.includes('--python-exe') ? 'repeat this command with --python-exe' : 'repeat this command',
    )
    .replace(/`modly ext update [^`]*`/g, '`modly ext install` on a newer or mended source')
    .replace(/, or go back with `modly ext rollback [^`]*`/g, '')
}
