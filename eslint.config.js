import js from '@eslint/js'
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript'
import { importX } from 'eslint-plugin-import-x'
import globals from 'globals'
import typescript from 'typescript-eslint'

const onlyThroughContext = ['env', 'cwd', 'exit', 'stdout', 'stderr', 'argv'].map((property) => ({
  object: 'process',
  property,
  message: 'Only src/cli, src/mcp and src/workers touch the process. Use the context.',
}))

// A handler that does not even take its error. One that takes it and leaves it unused fails no-unused-vars.
const BLIND = ':function[params.length=0]:not(:has(ThrowStatement))'
const droppedErrors = [
  'CatchClause[param=null]:not(:has(ThrowStatement))',
  `CallExpression[callee.property.name="catch"] > ${BLIND}`,
  `CallExpression[callee.property.name="then"] > ${BLIND}:nth-child(2)`,
  `CallExpression[callee.property.name=/^(on|once)$/][arguments.0.value="error"] > ${BLIND}`,
].map((selector) => ({
  selector,
  message: 'This drops an error unseen. Use `ignoring` or `noteIgnored` from core/base/debug.ts.',
}))

// Each folder of src/core imports only from those before it.
const LAYERS = [
  'base',
  'causes',
  'geometry',
  'modly',
  'runs',
  'extensions',
  'nodes',
  'ext-dev',
  'steps',
  'outputs',
  'jobs',
  'doctor',
  'agents',
]
const layerZones = LAYERS.map((layer, index) => ({
  target: `src/core/${layer}`,
  from: 'src/core',
  except: LAYERS.slice(0, index + 1).map((allowed) => `./${allowed}`),
  message: `The layers go one way: ${LAYERS.join(', ')}.`,
}))

export default typescript.config(
  { ignores: ['dist', 'out', 'plugins/*/dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    plugins: { 'import-x': importX },
    rules: {
      'import-x/order': [
        'error',
        {
          groups: ['builtin', 'external', ['parent', 'sibling', 'index']],
          'newlines-between': 'always',
          alphabetize: { order: 'asc' },
        },
      ],
    },
  },
  { files: ['test/**', 'plugins/*/test/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['src/**/*.ts', 'plugins/*/src/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      'no-console': 'error',
      'no-restricted-syntax': ['error', ...droppedErrors],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-restricted-paths': [
        'error',
        {
          zones: [
            ...layerZones,
            { target: 'src/core', from: 'src', except: ['./core'] },
            { target: 'src/mcp', from: ['src/cli', 'src/commands'] },
            { target: 'src/cli', from: ['src/mcp', 'src/commands'] },
            { target: 'src/commands', from: 'src/mcp' },
          ],
        },
      ],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/core/**', 'src/commands/**'],
    rules: { 'no-restricted-properties': ['error', ...onlyThroughContext] },
  },
  {
    // Loops over typed arrays prove their own bounds; a check per read would double their cost.
    files: ['src/core/geometry/**'],
    rules: { '@typescript-eslint/no-non-null-assertion': 'off' },
  },
)
