import type { Clues } from '../clues.js'
import { listParams } from './advice.js'
import type { CatalogEntry } from './entry.js'

/** How numpy and torch say that an array has nothing in it. */
const EMPTY_ARRAY = [
  'zero size array to reduction',
  'expected reduction dim * (numel 0|non zero size)',
  'cannot reshape (tensor of 0 elements|array of size 0)',
  'need at least one array to',
  'expected a non empty list of tensors',
  'stack expects a non empty',
  '(arg is|of) an empty sequence',
  'out of bounds for (axis|dimension) * with size 0',
  'could not be broadcast together with shapes 0',
]

const isPreparingPicture = ({ nearby }: Clues) =>
  /, in \w*(?:preprocess|recenter|foreground|crop|prepare_image|load_image)|\balpha\b|\bbbox\b/.test(nearby)
const isRaised = ({ line }: Clues) => /Error\b|Exception\b|\bERROR\b|\berror:/.test(line)

export const GENERATION_CAUSES: CatalogEntry[] = [
  {
    id: 'bad-input',
    title: 'The picture or mesh cannot be used',
    example: "PIL.UnidentifiedImageError: cannot identify image file 'chair.png'",
    explanation: 'The input is damaged, is of a kind that this step does not read, or shows no subject.',
    fix: 'Save a picture again as an 8-bit PNG with one whole subject on a plain or transparent background. For a mesh, `modly mesh inspect` tells what the file holds, and `modly mesh convert` writes it anew as GLB.',
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          '(unidentifiedimageerror|decompressionbomberror)',
          'cannot identify image file',
          'image file is truncated',
          'broken (png file|data stream)',
          'file must be an image',
          'input image is empty',
          'src empty in function',
          'bad gltf',
          'incorrect header on glb',
          'invalid (gltf|glb) (file|header|magic|2 0 binary)',
          'file type * not supported',
          'fbx (version * unsupported|files are not supported)',
          'expected input * to have (3|4) channels but got (1|2|3|4) channels',
          'size of tensor a 4 must match the size of tensor b 3',
        ],
      },
      { says: EMPTY_ARRAY, when: isPreparingPicture },
      {
        says: ['assertionerror'],
        when: ({ nearby }) => /\bassert \w*(?:image|img|mask)\w*\.(?:shape|mode|size)/.test(nearby),
        strength: 'likely',
      },
      {
        says: [
          'no (foreground|subject|object|contours) (was |were |pixels |)(found|detected)',
          '(unsupported|invalid|corrupt|corrupted) (input |)(image|mesh|file) (format|type|mode|file|data)',
          '(image|mesh|input) (must|should) (be|have) * (rgb|rgba|alpha|channels|watertight|manifold|uv|uvs|triangles)',
          'mesh (is not|isn t) (watertight|manifold)',
          '(has no|does not have|is missing) (an |)(uv|uvs|alpha channel|armature)',
        ],
        when: isRaised,
        strength: 'likely',
      },
      { says: ['unknown format for load'], unless: ['load (ply|obj|stl)'] },
      // The code takes a picture's alpha or colour channels for granted.
      {
        says: [
          'index 3 is out of bounds for (axis|dimension) (2|3|0) with size 3',
          'array is 2 dimensional but 3 were indexed',
          'cannot write mode (rgba|p|la) as jpeg',
          'image has wrong mode',
          'bad transparency mask',
        ],
        strength: 'likely',
      },
    ],
  },
  {
    id: 'empty-result',
    title: 'The model made nothing',
    example: 'ValueError: Surface level must be within volume data range.',
    explanation:
      'The model ran, but its result has no surface. Most often it found no subject in the picture, or its numbers overflowed at half precision.',
    fix: (clues) =>
      `Try another seed, and a picture with one whole subject on a plain or transparent background. If every picture fails, go back to the default params and choose full precision where it is offered (see ${listParams(clues)}).`,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          'surface level must be within volume data range',
          'no surface found',
          'input array must be at least 2x2x2',
          'n 0 assert (faild|failed)',
          'your points vanished',
          'can t export empty',
        ],
      },
      // Surface extractors give None for a volume without a surface.
      {
        says: [...EMPTY_ARRAY, 'nonetype object has no attribute (vertices|faces|mesh f|mesh v)'],
        strength: 'likely',
      },
      {
        says: [
          'empty (mesh|point cloud|voxel grid|sparse structure|skeleton)',
          '(mesh|result|output|point cloud) (is|was) empty',
          '(mesh|result|output) (has|contains|with) (no|0|zero) (faces|vertices|triangles|geometry)',
          '(produced|generated|returned|extracted) no (mesh|geometry|surface|voxels|faces|output)',
          'no (mesh|geometry|surface|voxels) (was |were |)(produced|generated|extracted)',
        ],
        strength: 'likely',
      },
    ],
  },
  {
    id: 'bad-parameter',
    title: 'A param has a value that the model refuses',
    example: 'ValueError: Seed must be between 0 and 2**32 - 1',
    explanation: 'A param is out of range, or is not one of the values that the code takes.',
    fix: (clues) =>
      `Change the param that the message names, or leave it out for its default. ${listParams(clues)} lists the values.`,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          'seed must be between',
          'error argument * invalid (choice|int value|float value)',
          'error unrecognized arguments',
          'error the following arguments are required',
          'value not in list',
          'value * (bigger than max|smaller than min) of',
          'target reduction must be between',
        ],
      },
      {
        says: [
          '(valueerror|assertionerror|error) * (must be|should be|has to be|have to be) (between|one of|divisible|a multiple of|a power of|positive|greater than|less than|at least|at most|in the range|in range)',
          '(valueerror|error) (invalid|unknown|unsupported) (value|option|parameter|param|resolution|mode|preset|pipeline type|scheduler|sampler|export format|output format)',
        ],
        unless: ['(tensor|stride|strides|shape|version|python|dimension|channels)'],
        strength: 'likely',
      },
    ],
  },
  {
    id: 'timeout',
    title: 'Something took longer than it may',
    example: 'AxiosError: timeout of 30000ms exceeded',
    explanation:
      'A step was given up after its time limit. A first run that downloads or compiles is slow, and so is a model that does not fit the GPU.',
    fix: (clues) =>
      `See with \`modly runs list\` whether the work is still going. If not, try again, since what was downloaded or compiled is kept, or lower the resolution or step count (see ${listParams(clues)}).`,
    isRetried: true,
    signs: [
      { says: ['launch timed out and was terminated', 'cudaerrorlaunchtimeout', 'dxgi error device hung'] },
      {
        says: [
          'timeout of * exceeded',
          '(timeoutexpired|timeouterror)',
          'timed out (after|waiting)',
          '(job|generation|request|operation|process|worker|setup|task) (has |)timed out',
        ],
        unless: ['no response from subprocess', '(download|downloading|errno|winerror|connection)'],
        strength: 'likely',
      },
    ],
  },
]
