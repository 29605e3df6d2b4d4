/** The last release with a binary for Intel Macs. */
const INTEL_MAC_RELEASE = '1.23.2';
const WITH_BINARY = ['linux x64', 'linux arm64', 'win32 x64', 'win32 arm64', 'darwin arm64', 'darwin x64'];

/**
 * How to get onnxruntime-node, in a command that any shell takes. Its install script only downloads CUDA libraries,
 * and where that fails npm drops the whole package.
 */
export function nativeAdvice(platform: string = process.platform, arch: string = process.arch): string {
  const machine = `${platform} ${arch}`;
  if (!WITH_BINARY.includes(machine)) return `It has no release for ${machine}.`;
  const release = machine === 'darwin x64' ? `@${INTEL_MAC_RELEASE}` : '';
  return `To get it, run \`npm install onnxruntime-node${release} --ignore-scripts\` where gapslam is installed.`;
}

/** An install without scripts, as in a clone, has only the CPU's libraries, and installing again changes nothing. */
export function deviceAdvice(device: string): string {
  const fetchCuda = 'node node_modules/onnxruntime-node/script/install.js --onnxruntime-node-install';
  return device === 'cuda' || device === 'tensorrt'
    ? `Leave it out to use the CPU or, on Linux x64 with CUDA and cuDNN, run \`${fetchCuda}\` where gapslam is installed.`
    : 'Leave it out to use the CPU, or install onnxruntime-node with that provider and its drivers.';
}
