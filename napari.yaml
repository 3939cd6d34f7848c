name: uncast
display_name: uncast
categories: [Image Processing]
contributions:
  commands:
    - {id: uncast.panel, title: Correct colours, python_name: "uncast._napari.panel:Panel"}
    - {id: uncast.white_balance, title: White balance (uncast), python_name: "uncast._napari.commands:open_white_balance"}
    - {id: uncast.segments, title: Balance several lights (uncast), python_name: "uncast._napari.commands:open_segments"}
    - {id: uncast.patches, title: Calibrate from patches (uncast), python_name: "uncast._napari.commands:open_patches"}
    - {id: uncast.find_chart, title: Find colour chart (uncast), python_name: "uncast._napari.commands:find_chart"}
    - {id: uncast.read, title: Read with colour metadata, python_name: "uncast._napari.files:get_reader"}
    - {id: uncast.write, title: Write with colour metadata, python_name: "uncast._napari.files:write_layer"}
    - {id: uncast.one_light, title: One light, python_name: "uncast._napari.samples:one_light"}
    - {id: uncast.two_lights, title: Two lights, python_name: "uncast._napari.samples:two_lights"}
    - {id: uncast.chart_scene, title: Colour chart, python_name: "uncast._napari.samples:chart_scene"}
    - {id: uncast.slide, title: Stained slide, python_name: "uncast._napari.samples:slide"}
  widgets:
    - {command: uncast.panel, display_name: Correct colours}
  menus:
    napari/layers/filter:
      - command: uncast.white_balance
      - command: uncast.segments
      - command: uncast.patches
    napari/layers/annotate:
      - command: uncast.find_chart
  sample_data:
    - {command: uncast.one_light, key: one_light, display_name: One light}
    - {command: uncast.two_lights, key: two_lights, display_name: Two lights}
    - {command: uncast.chart_scene, key: chart_scene, display_name: Colour chart}
    - {command: uncast.slide, key: slide, display_name: Stained slide}
  readers:
    # No wildcard and no folders. Where another reader fits too, napari asks and remembers.
    - command: uncast.read
      filename_patterns: [
        "*.png", "*.jpg", "*.jpeg", "*.webp", "*.tif", "*.tiff", "*.heic", "*.heif", "*.hif",
        "*.3fr", "*.arw", "*.cr2", "*.cr3", "*.crw", "*.dng", "*.erf", "*.iiq", "*.nef", "*.nrw",
        "*.orf", "*.pef", "*.raf", "*.rw2", "*.srw",
      ]
  writers:
    - command: uncast.write
      display_name: uncast, with colour metadata
      layer_types: [image]
      filename_extensions: [.tif, .tiff, .png, .jpg, .jpeg, .webp, .zarr]
