export async function main(argv: string[], packageRoot: string): Promise<void> {
  await Promise.resolve([argv, packageRoot])
}
