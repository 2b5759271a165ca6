site_name: tagledger
site_description: Fisheries tagging records in a database, and versioned estimates from them
strict: true
dev_addr: 127.0.0.1:8000

# The navigation is made from the lists in docs/index.md.
hooks:
  - tools/site_hooks.py

# The site loads nothing from other hosts, so it also works on a closed network.
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3
  sticky_navigation: false
extra_css:
  - site.css

plugins:
  - search

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
