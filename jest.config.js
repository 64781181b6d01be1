const project = (displayName, testMatch) => ({
  displayName,
  testMatch,
  transform: { '\\.ts$': '@swc/jest' },
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  modulePathIgnorePatterns: ['<rootDir>/.nx', '<rootDir>/dist'],
});

export default {
  testTimeout: 60_000,
  projects: [
    project('unit', ['<rootDir>/{apps,libs}/*/test/**/*.test.ts']),
    project('system', ['<rootDir>/tests/system/**/*.test.ts']),
    project('interop', ['<rootDir>/tests/interop/**/*.test.ts']),
  ],
};
