import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

async function noticeOf(folder) {
  const { name, version, license } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'))
  const file = (await readdir(folder)).find((entry) => /^licen[cs]e/i.test(entry))
  const text = file ? await readFile(join(folder, file), 'utf8') : ''
  return `${name} ${version} (${license})\n\n${text}`.trim()
}

/** The licences of the packages whose code is in a bundle, from the paths of its inputs. */
export async function licenceNotices(root, inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []))
  const notices = await Promise.all([...folders].sort().map((folder) => noticeOf(join(root, folder))))
  return `${['bundle.cjs and the folder libraries hold code from these packages.', ...notices].join(`\n\n${'-'.repeat(80)}\n\n`)}\n`
}
