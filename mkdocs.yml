site_name: rigdaq
site_description: Run gas explosion tests with interlocks, analyse their recordings and size vents
use_directory_urls: false  # so that the site can be read from a folder, with no server
exclude_docs: pictures/
theme:
  name: material
  font: false  # a control room may have no internet
  features: [content.code.copy, navigation.sections]
markdown_extensions: [pymdownx.highlight, pymdownx.superfences, tables]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - Tutorials: [first-shot.md, first-analysis.md, first-vent.md]
  - How to:
      - rig-file.md
      - commissioning.md
      - console.md
      - series.md
      - analysing.md
      - viewer.md
      - campaigns.md
      - reports.md
      - simulator.md
  - Reference:
      - safety.md
      - procedure.md
      - interlocks.md
      - devices.md
      - mixtures.md
      - reading-files.md
      - file-format.md
      - python-api.md
  - Methods: [closed-vessel.md, flame.md, vented.md, vent-sizing.md, simulator-physics.md]
  - glossary.md
  - references.md
  - For developers: [architecture.md, speed.md]
