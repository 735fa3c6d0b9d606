version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - misspell
    - nilerr
    - revive
    - unconvert
  exclusions:
    presets:
      - std-error-handling
    rules:
      # Package session describes the stages of a command once for all of them.
      - path: cli/internal/
        text: exported method \w+\.(Declare|Prepare|Run|WriteText) should have comment
formatters:
  enable:
    - gofmt
