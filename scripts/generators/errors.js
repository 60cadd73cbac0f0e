import { ERROR_CODES } from '../../dist/core/base/error-codes.js'
import { page, table } from '../markdown.js'

export default () => ({
  'docs/reference/errors.md': page(
    'Error and exit codes',
    'The exit code is 0 exactly when `ok` is true. An error carries its own `hint`, which is often more exact than the next step given here.',
    table(
      ['Code', 'Exit', 'Meaning', 'Next step'],
      Object.entries(ERROR_CODES)
        .sort(([, a], [, b]) => a.exit - b.exit)
        .map(([code, { exit, meaning, hint }]) => [`\`${code}\``, exit, meaning, hint]),
    ),
  ),
})
