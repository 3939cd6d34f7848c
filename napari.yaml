name: uncast
display_name: uncast
categories: [Image Processing]
contributions:
  commands:
    - {id: uncast.panel, title: Correct colours, python_name: "uncast._napari.widgets.panel:Panel"}
    - {id: uncast.white_balance, title: White balance (uncast), python_name: "uncast._napari.plugin.commands:open_white_balance"}
    - {id: uncast.segments, title: Balance several lights (uncast), python_name: "uncast._napari.plugin.commands:open_segments"}
    - {id: uncast.patches, title: Calibrate from patches (uncast), python_name: "uncast._napari.plugin.commands:open_patches"}
    - {id: uncast.match, title: Match to a reference (uncast), python_name: "uncast._napari.plugin.commands:open_match"}
    - {id: uncast.measure, title: Measure colours (uncast), python_name: "uncast._napari.plugin.commands:open_measure"}
    - {id: uncast.find_chart, title: Find colour chart (uncast), python_name: "uncast._napari.plugin.commands:find_chart"}
    - {id: uncast.n_color, title: n-colour balancing, python_name: "uncast._napari.plugin.papers:n_color"}
    - {id: uncast.block, title: Block-based constancy, python_name: "uncast._napari.plugin.papers:block"}
    - {id: uncast.kmeans, title: k-means adjustment, python_name: "uncast._napari.plugin.papers:kmeans"}
    - {id: uncast.blue_shift, title: Blue shift assumption, python_name: "uncast._napari.plugin.papers:blue_shift"}
    - {id: uncast.fusion, title: Segment fusion, python_name: "uncast._napari.plugin.papers:fusion"}
    - {id: uncast.read, title: Read with colour metadata, python_name: "uncast._napari.plugin.files:get_reader"}
    - {id: uncast.write, title: Write with colour metadata, python_name: "uncast._napari.plugin.files:write_layer"}
    - {id: uncast.one_light, title: One light, python_name: "uncast._napari.plugin.samples:one_light"}
    - {id: uncast.two_lights, title: Two lights, python_name: "uncast._napari.plugin.samples:two_lights"}
    - {id: uncast.chart_scene, title: Colour chart, python_name: "uncast._napari.plugin.samples:chart_scene"}
    - {id: uncast.slide, title: Stained slide, python_name: "uncast._napari.plugin.samples:slide"}
    - {id: uncast.plant_tray, title: Plant tray, python_name: "uncast._napari.plugin.samples:plant_tray"}
    - {id: uncast.slide_and_blank, title: Slide and blank frame, python_name: "uncast._napari.plugin.samples:slide_and_blank"}
    - {id: uncast.underwater, title: Underwater, python_name: "uncast._napari.plugin.samples:underwater"}
    - {id: uncast.time_lapse, title: Time-lapse, python_name: "uncast._napari.plugin.samples:time_lapse"}
    - {id: uncast.tray_days, title: Tray on four days, python_name: "uncast._napari.plugin.samples:tray_days"}
  widgets:
    - {command: uncast.panel, display_name: Correct colours}
    - {command: uncast.n_color, display_name: n-colour balancing}
    - {command: uncast.block, display_name: Block-based constancy}
    - {command: uncast.kmeans, display_name: k-means adjustment}
    - {command: uncast.blue_shift, display_name: Blue shift assumption}
    - {command: uncast.fusion, display_name: Segment fusion}
  menus:
    napari/layers/filter:
      - command: uncast.white_balance
      - command: uncast.segments
      - command: uncast.patches
      - command: uncast.match
    napari/layers/measure:
      - command: uncast.measure
    napari/layers/annotate:
      - command: uncast.find_chart
  sample_data:
    - {command: uncast.one_light, key: one_light, display_name: One light}
    - {command: uncast.two_lights, key: two_lights, display_name: Two lights}
    - {command: uncast.chart_scene, key: chart_scene, display_name: Colour chart}
    - {command: uncast.slide, key: slide, display_name: Stained slide}
    - {command: uncast.plant_tray, key: plant_tray, display_name: Plant tray}
    - {command: uncast.slide_and_blank, key: slide_and_blank, display_name: Slide and blank frame}
    - {command: uncast.underwater, key: underwater, display_name: Underwater}
    - {command: uncast.time_lapse, key: time_lapse, display_name: Time-lapse}
    - {command: uncast.tray_days, key: tray_days, display_name: Tray on four days}
  readers:
    # Of folders, it takes only Zarr. Where another reader fits too, napari asks and remembers.
    - command: uncast.read
      accepts_directories: true
      filename_patterns: [
        "*.jpg", "*.jpeg", "*.jpe", "*.jfif", "*.tif", "*.tiff", "*.btf", "*.tf8", "*.png",
        "*.webp", "*.avif", "*.zarr", "*.3fr", "*.arq", "*.arw", "*.bay", "*.cap", "*.cr2", "*.cr3",
        "*.crw", "*.cs1", "*.dcr", "*.dcs", "*.dng", "*.erf", "*.fff", "*.gpr", "*.iiq", "*.k25",
        "*.kdc", "*.mdc", "*.mef", "*.mos", "*.mrw", "*.nef", "*.nrw", "*.orf", "*.ori", "*.pef",
        "*.raf", "*.raw", "*.rw2", "*.rwl", "*.sr2", "*.srf", "*.srw", "*.sti", "*.x3f", "*.heic",
        "*.heif", "*.hif", "*.svs", "*.bmp",
      ]
  writers:
    - command: uncast.write
      display_name: with full depth and colour profile
      layer_types: [image]
      filename_extensions: [.tif, .tiff, .png, .jpg, .jpeg, .webp, .avif, .zarr]
