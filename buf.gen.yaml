version: v2
plugins:
  - local: protoc-gen-ts_proto
    out: libs/contracts/src/generated
    strategy: all
    opt:
      # Generic definitions keep grpc-js out of the contracts, so that pure libraries can import them.
      - outputServices=generic-definitions
      - oneof=unions-value
      - stringEnums=true
      - removeEnumPrefix=true
      - enumsAsLiterals=true
      - exportCommonSymbols=false
      - esModuleInterop=true
      - importSuffix=.js
