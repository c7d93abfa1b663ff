# PyQGIS belongs to the system Python, which may not be the first python3 on PATH.
PYTHON ?= /usr/bin/python3
VENV := .venv
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
APT_INSTALL = $(SUDO) apt-get update -qq && $(SUDO) env DEBIAN_FRONTEND=noninteractive \
	apt-get install -y -qq --no-install-recommends
export QT_QPA_PLATFORM ?= offscreen

.PHONY: demo test lint package install benchmark qgis clean

demo: qgis
	$(PYTHON) resources/build/demo.py demo

test: lint
	$(VENV)/bin/python -m pytest -q

# mypy needs the package under its own name, whatever this folder is called.
lint: $(VENV)/ready
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	mkdir -p $(VENV)/src && ln -sfn "$(CURDIR)" $(VENV)/src/lithomix
	cd $(VENV)/src && ../bin/mypy --config-file lithomix/pyproject.toml \
		-p lithomix.core -p lithomix.algorithms -m lithomix.plugin
	cd resources/build && ../../$(VENV)/bin/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache *.py

package:
	$(PYTHON) resources/build/package.py

install:
	$(PYTHON) resources/build/package.py --install

benchmark: $(VENV)/ready
	$(VENV)/bin/pip install -q --no-deps -r tests/benchmarks/requirements.txt
	$(VENV)/bin/python tests/benchmarks/run.py $(ONLY)

qgis:
	@command -v qgis_process >/dev/null && $(PYTHON) -c "import qgis.core, osgeo.gdal, scipy" \
		2>/dev/null || { $(APT_INSTALL) qgis qgis-providers python3-qgis python3-gdal python3-scipy; }

$(VENV)/ready: tests/requirements.txt | qgis
	@$(PYTHON) -c "import ensurepip" 2>/dev/null || { $(APT_INSTALL) python3-venv; }
	$(PYTHON) -m venv --system-site-packages $(VENV)
	$(VENV)/bin/pip install -q -r tests/requirements.txt
	touch $@

clean:
	rm -rf $(VENV) build demo dist .*_cache
