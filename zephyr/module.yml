name: mcucam
build:
  cmake: zephyr_app
  kconfig: zephyr_app/Kconfig
