export const OWN_FILE = '/data/extensions/shape/generator.py'
export const CAUSED = '\nThe above exception was the direct cause of the following exception:\n\n'
export const DURING = '\nDuring handling of the above exception, another exception occurred:\n\n'

/** A file of a package in the extension's venv. */
export const inVenv = (path) => `/data/extensions/shape/venv/lib/python3.11/site-packages/${path}`

/** A Python traceback through these files, the deepest last. */
export function traceback(files, error, functionName = 'run') {
  const frames = [files].flat().map((file) => `  File "${file}", line 3, in ${functionName}\n    step()\n`)
  return `Traceback (most recent call last):\n${frames.join('')}${error}\n`
}
