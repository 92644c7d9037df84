# For users: all (the default), run, test, install, uninstall, dist, deb, clean.
# The other targets are described in src/README.md and tests/bench/README.md.

VERSION := 0.1.0
BUILD ?= build
PREFIX ?= /usr/local
PKG_CONFIG ?= pkg-config
PYTHON ?= python3
CFLAGS ?= -O2 -g

# These come before CPPFLAGS, CFLAGS and LDFLAGS, which can so override them.
# Fortifying needs optimisation, and must not clash with a level that the packager sets.
FORTIFY := $(if $(findstring _FORTIFY_SOURCE,$(CPPFLAGS) $(CFLAGS)),,$(if \
	$(filter-out -O0,$(lastword $(filter -O%,$(CFLAGS)))),-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2))
HARDENING ?= $(FORTIFY) -fstack-protector-strong -fPIE
LINK_HARDENING ?= -pie -Wl,-z,relro,-z,now

WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
	-Wmissing-prototypes -Wformat=2 -Wno-format-nonliteral -Wcast-qual -Wvla -Wundef
# Libraries that are used when found. `make OPTIONAL=` builds without them.
OPTIONAL ?= ext2fs liblzma libzstd zlib bzip2 libarchive libudfread libutf8proc nettle
# Read when first used, so that `make run` can install the libraries first.
LIBRARY_FLAGS = $(eval LIBRARY_FLAGS := $(shell cat $(BUILD)/libraries-found))$(LIBRARY_FLAGS)
LIBRARIES = $(shell $(PKG_CONFIG) --libs blkid ncursesw) -ldl -pthread
LANGUAGE_FLAGS := -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64 -Iinclude -Isrc -Iui
SOURCE_FLAGS = $(LANGUAGE_FLAGS) -DPLATTER_VERSION='"$(VERSION)"' \
	-DPLATTER_LOCALEDIR='"$(PREFIX)/share/locale"' $(LIBRARY_FLAGS) $(WARNINGS)
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

LIBRARY_SOURCES := $(sort $(wildcard src/*/*.c src/*/*/*.c))
UI_SOURCES := $(sort $(wildcard ui/*/*.c))
SOURCES := $(LIBRARY_SOURCES) $(UI_SOURCES)
UNIT_SOURCES := $(sort $(wildcard tests/unit/*.c))
UNIT_NAMES := $(patsubst tests/unit/%.c,%,$(filter tests/unit/test_%,$(UNIT_SOURCES)))
# Power cuts take four times as long under the sanitizers, which `make test-cuts` is for.
CUT_NAMES := $(filter %_cuts,$(UNIT_NAMES))
UNIT_TESTS := $(addprefix $(BUILD)/unit/,$(filter-out $(CUT_NAMES),$(UNIT_NAMES))) \
	$(CUT_NAMES:%=$(BUILD)/plain/%)
SHARED_SOURCES := $(filter-out ui/cli/main.c tests/unit/test_%,$(SOURCES) $(UNIT_SOURCES))
ALL_C := $(SOURCES) $(wildcard tests/*/*.c)
ALL_H := $(wildcard include/*/*/*.h src/*/*.h src/*/*/*.h ui/*/*.h tests/*/*.h)

# Debian's names, which Ubuntu shares.
BUILD_PACKAGES := gcc libc6-dev pkg-config libblkid-dev libncurses-dev gettext
OPTIONAL_PACKAGES := libext2fs-dev liblzma-dev libzstd-dev zlib1g-dev libbz2-dev libarchive-dev \
	libudfread-dev libutf8proc-dev nettle-dev
TEST_PACKAGES := libcmocka-dev python3 tmux fdisk gdisk util-linux mount dosfstools mtools \
	exfatprogs ntfs-3g e2fsprogs qemu-system-x86 qemu-utils ovmf syslinux locales strace \
	mandoc zsh fish dpkg-dev xorriso ipxe memtest86+ grub-rescue-pc udftools fuse2fs fuse3 xz-utils \
	zstd bzip2 genisoimage wimtools bmap-tools grub-efi-amd64-bin dosbox zip unzip p7zip-full \
	btrfs-progs lz4 lzip lzop cpio ncompress openssl gpg gpg-agent
LINT_PACKAGES := clang clang-format clang-tidy pyflakes3 shellcheck
BENCH_PACKAGES := python3 dosfstools mtools exfatprogs time fdisk e2fsprogs ntfs-3g testdisk zstd \
	xz-utils bmap-tools partclone fatresize

LANGUAGES := $(basename $(notdir $(wildcard po/*.po)))
MANUALS := $(sort $(wildcard man/*.[578]))

.PHONY: all always run test check test-cuts mutants lint portable picture format fuzz bench boot-code update-po install uninstall dist deb clean
.DELETE_ON_ERROR:
.SECONDARY:

all: $(BUILD)/platter $(LANGUAGES:%=$(BUILD)/locale/%/LC_MESSAGES/platter.mo)

$(BUILD)/platter: $(SOURCES:%.c=$(BUILD)/obj/%.o)
	$(CC) $(LINK_HARDENING) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBRARIES)

$(BUILD)/obj/%.o: %.c $(BUILD)/libraries-found
	@mkdir -p $(@D)
	$(CC) $(SOURCE_FLAGS) $(HARDENING) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/locale/%/LC_MESSAGES/platter.mo: po/%.po | $(BUILD)/libraries-found
	@mkdir -p $(@D)
	msgfmt --check -o $@ $<

# It has the flags for the libraries, and changes only when they do, which rebuilds everything.
$(BUILD)/libraries-found: export COMPILE = $(CC) $(LANGUAGE_FLAGS) $(CPPFLAGS) $(CFLAGS)
$(BUILD)/libraries-found: export LINK = $(CC) $(CFLAGS) $(LDFLAGS)
$(BUILD)/libraries-found: export PKG_CONFIG := $(PKG_CONFIG)
$(BUILD)/libraries-found: always
	@$(PKG_CONFIG) --exists blkid ncursesw && command -v msgfmt >/dev/null || { \
		echo "platter needs these packages, by Debian's names: $(BUILD_PACKAGES)"; \
		echo "On Debian and Ubuntu, 'make run' installs them."; exit 1; } >&2
	@mkdir -p $(@D)
	@sh .ci/libraries $@ $(OPTIONAL)

PARALLEL = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

run:
	@.ci/packages $(BUILD_PACKAGES) $(OPTIONAL_PACKAGES)
	@$(PARALLEL) -s all
	@if [ -t 0 ] && [ -t 1 ]; then \
		[ -e $(BUILD)/demo.img ] || truncate -s 2G $(BUILD)/demo.img; \
		$(BUILD)/platter $(BUILD)/demo.img; \
	else \
		rm -f $(BUILD)/demo.img && \
		$(BUILD)/platter create $(BUILD)/demo.img --size 2G --label DEMO && \
		$(BUILD)/platter show $(BUILD)/demo.img; \
	fi

# Tests

test:
	@.ci/packages $(BUILD_PACKAGES) $(OPTIONAL_PACKAGES) $(TEST_PACKAGES)
	@$(PARALLEL) -s all $(UNIT_TESTS)
	@$(MAKE) --no-print-directory check

# The same without installing anything.
check: all $(UNIT_TESTS)
	@PLATTER_BUILD=$(BUILD) $(PYTHON) -B tests/run.py $(TESTS)

$(BUILD)/sanitized/%.o: %.c $(BUILD)/libraries-found
	@mkdir -p $(@D)
	$(CC) $(SOURCE_FLAGS) $(SANITIZE) -MMD -MP -c -o $@ $<

$(BUILD)/sanitized/all.a: $(SHARED_SOURCES:%.c=$(BUILD)/sanitized/%.o)
	rm -f $@ && $(AR) rcs $@ $^

# tests/unit/fragile_files.c and probe_cache.c stand in for these.
WRAPPED := platter_io_write fdatasync fsync rename unlink mkdir platter_probe_region
UNIT_LIBRARIES = $(WRAPPED:%=-Wl,--wrap=%) $(LIBRARIES) $(shell $(PKG_CONFIG) --libs cmocka)

$(BUILD)/unit/%: $(BUILD)/sanitized/tests/unit/%.o $(BUILD)/sanitized/all.a
	@mkdir -p $(@D)
	$(CC) $(SANITIZE) -o $@ $^ $(UNIT_LIBRARIES)

$(BUILD)/plain/%: $(BUILD)/obj/tests/unit/%.o $(SHARED_SOURCES:%.c=$(BUILD)/obj/%.o)
	@mkdir -p $(@D)
	$(CC) $(LINK_HARDENING) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(UNIT_LIBRARIES)

# The power cuts of `make test` under the sanitizers, and then at every single operation.
test-cuts:
	@.ci/packages $(BUILD_PACKAGES) $(OPTIONAL_PACKAGES) $(TEST_PACKAGES)
	@$(PARALLEL) -s $(CUT_NAMES:%=$(BUILD)/unit/%) $(CUT_NAMES:%=$(BUILD)/plain/%)
	@PLATTER_BUILD=$(BUILD) $(PYTHON) -B tests/run.py --cuts

mutants:
	@.ci/packages $(BUILD_PACKAGES) $(OPTIONAL_PACKAGES) $(TEST_PACKAGES)
	@PLATTER_BUILD=$(BUILD) $(PYTHON) -B tests/mutants.py $(MUTANTS)

# Fuzzers. `make -j2 fuzz` runs two at a time; an input that fails is saved in $(BUILD)/fuzz.

FUZZ_SECONDS ?= 600
FUZZERS ?= table volume script record download

fuzz: $(FUZZERS:%=fuzz-%)

fuzz-%: $(BUILD)/fuzz/fuzz_% $(BUILD)/fuzz/seeded
	cd $(BUILD)/fuzz && ./fuzz_$* -max_total_time=$(FUZZ_SECONDS) -timeout=5 \
		-max_len=$(if $(filter script,$*),2048,65536) -artifact_prefix=$*- -verbosity=0 -entropic=0 \
		-print_final_stats=1 $*

$(BUILD)/fuzz/seeded: tests/fuzz/seed | $(BUILD)/platter
	tests/fuzz/seed $(BUILD)/platter $(@D) >/dev/null && touch $@

$(BUILD)/fuzz/fuzz_%: tests/fuzz/entry.c tests/fuzz/pool.c \
		$(patsubst %.c,$(BUILD)/fuzz/%.o,$(LIBRARY_SOURCES) tests/fuzz/targets.c)
	clang $(SOURCE_FLAGS) $(SANITIZE) -fsanitize=fuzzer -DTARGET=fuzz_$* -o $@ $^ $(LIBRARIES) \
		-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free,--wrap=platter_probe_region

# Their comparisons are many, and teach a fuzzer nothing about the formats.
UNTRACED := src/base/% src/fs/files/alloc_table.o src/fs/files/clusters.o src/fs/fat/alias.o \
	src/fs/fat/files.o src/fs/exfat/boot.o
$(UNTRACED:%=$(BUILD)/fuzz/%): TRACING := -fno-sanitize-coverage=trace-cmp

$(BUILD)/fuzz/%.o: %.c $(BUILD)/libraries-found
	@mkdir -p $(@D)
	clang $(SOURCE_FLAGS) $(SANITIZE) -O2 -fsanitize=fuzzer-no-link $(TRACING) -MMD -MP -c -o $@ $<

bench:
	@.ci/packages $(BUILD_PACKAGES) $(OPTIONAL_PACKAGES) $(BENCH_PACKAGES)
	@$(PARALLEL) -s all
	@PLATTER_BUILD=$(BUILD) $(PYTHON) -B tests/bench/bench.py $(BENCH)

lint:
	@.ci/packages $(BUILD_PACKAGES) $(OPTIONAL_PACKAGES) libcmocka-dev $(LINT_PACKAGES)
	@clang-format --dry-run --Werror $(ALL_C) $(ALL_H)
	@pyflakes3 $(wildcard tests/*.py tests/*/*.py)
	@shellcheck $(filter-out .ci/packages,$(wildcard .ci/* tests/*/*.sh))
	@$(PARALLEL) -s $(ALL_C:%.c=$(BUILD)/lint/%.ok)

$(BUILD)/lint/%.ok: %.c $(ALL_H) .clang-tidy $(BUILD)/libraries-found
	@mkdir -p $(@D)
	gcc $(SOURCE_FLAGS) -O2 -D_FORTIFY_SOURCE=2 -Werror -S -o /dev/null $<
	clang $(SOURCE_FLAGS) -Werror -fsyntax-only $<
	clang-tidy --quiet $< -- $(SOURCE_FLAGS) 2>$@.log || \
		{ cat $@.log; exit 1; }
	@touch $@

# Debian's musl has neither the kernel's headers nor the core libraries', so it borrows just those.
BORROWED = linux asm-generic $(shell $(CC) -print-multiarch 2>/dev/null)/asm blkid/blkid.h curses.h \
	ncurses_dll.h unctrl.h

# The one before the release that platter is developed on, and the one after.
DEBIAN_RELEASES ?= bullseye trixie

portable:
	@.ci/packages $(BUILD_PACKAGES) musl-tools
	@$(PARALLEL) -s BUILD=$(BUILD)/core OPTIONAL= CFLAGS='-O0 -Werror' all
	@mkdir -p $(BUILD)/musl/include && ln -sf $(BORROWED:%=/usr/include/%) $(BUILD)/musl/include
	@$(PARALLEL) -s BUILD=$(BUILD)/musl OPTIONAL= CC=musl-gcc CFLAGS='-O0 -Werror' \
		LIBRARY_FLAGS='-isystem $(BUILD)/musl/include -DPLATTER_LIBRARIES=\"\"' \
		$(SOURCES:%.c=$(BUILD)/musl/obj/%.o)
	@if [ -n "$$CI" ] || [ "$$(id -u)" -ne 0 ]; then \
		echo "Other Debian releases are tried only as root, and not in CI."; \
	else for release in $(DEBIAN_RELEASES); do \
		.ci/debian $(BUILD)/debian-$$release $$release make run </dev/null || exit 1; \
	done; fi

picture: all
	@PLATTER_BUILD=$(BUILD) $(PYTHON) -B tests/e2e/picture.py man/editor.svg

format:
	clang-format -i $(ALL_C) $(ALL_H)

# Boot code. Its bytes are checked in, so that building needs no x86 assembler. After a change to
# the source, `make boot-code` renews them; X86 is the prefix of cross binutils, if any.

BOOT_OUT ?= src/boot
BOOT_NAMES := mbr stub floppy loader12 loader16 loader32 msdos6 msdos7 msdos7_32
# Each one's source, and the symbols that it is assembled with.
boot_floppy := loader BITS=12 FLOPPY=1
boot_loader12 := loader BITS=12 FLOPPY=0
boot_loader16 := loader BITS=16 FLOPPY=0
boot_loader32 := loader BITS=32 FLOPPY=0
boot_msdos6 := msdos BITS=16 VERSION=6
boot_msdos7 := msdos BITS=16 VERSION=7
boot_msdos7_32 := msdos BITS=32 VERSION=7

boot-code: $(BOOT_NAMES:%=$(BUILD)/boot/%.bin)
	@for name in $(BOOT_NAMES); do { \
		echo "/* Made by 'make boot-code'. */"; \
		od -An -v -tx1 $(BUILD)/boot/$$name.bin | sed 's/ \(..\)/ 0x\1,/g; s/^ //'; \
		} >$(BOOT_OUT)/$$name.bytes || exit 1; done

$(BUILD)/boot/%.bin: $(wildcard src/boot/*.s src/boot/*.inc)
	@mkdir -p $(@D)
	$(X86)as --32 -Isrc/boot -o $(@:.bin=.o) $(addprefix --defsym ,$(wordlist 2,3,$(boot_$*))) \
		src/boot/$(firstword $(boot_$*) $*).s
	$(X86)ld -m elf_i386 -e 0 -Ttext=$(if $(filter mbr,$*),0x600,0) -o $(@:.bin=.elf) $(@:.bin=.o)
	$(X86)objcopy -O binary -j .text $(@:.bin=.elf) $@

# Translations

POT ?= po/platter.pot

update-po:
	xgettext --from-code=UTF-8 -k_ -kN_ -kP_:1,2 --add-comments=TRANSLATORS --add-location=file \
		--package-name=platter --foreign-user -o - $(SOURCES) | \
		sed '1,/^#, fuzzy/d; /POT-Creation-Date/d' >$(POT)
	@for language in $(LANGUAGES); do \
		msgmerge -q --update --backup=none --add-location=file po/$$language.po $(POT) && \
		msgattrib --no-obsolete -o po/$$language.po po/$$language.po || exit 1; done

# Installing and packaging. No link named mkfs.fat is made: that name belongs to dosfstools.

ROOT = $(DESTDIR)$(PREFIX)
COMPLETIONS := bash:bash-completion/completions/platter zsh:zsh/site-functions/_platter \
	fish:fish/vendor_completions.d/platter.fish
manual_path = share/man/man$(subst .,,$(suffix $1))/$(notdir $1)
catalogue_path = locale/$1/LC_MESSAGES/platter.mo

install: all
	install -D -m 755 $(BUILD)/platter "$(ROOT)/bin/platter"
	$(foreach page,$(MANUALS),install -D -m 644 $(page) "$(ROOT)/$(call manual_path,$(page))" &&) :
	$(foreach name,$(LANGUAGES),install -D -m 644 $(BUILD)/$(call catalogue_path,$(name)) \
		"$(ROOT)/share/$(call catalogue_path,$(name))" &&) :
	install -D -m 644 -t "$(ROOT)/share/doc/platter" README.md man/board.sfdisk
	@for pair in $(COMPLETIONS); do \
		if $(BUILD)/platter completion $${pair%%:*} >$(BUILD)/completion; then \
			install -D -m 644 $(BUILD)/completion "$(ROOT)/share/$${pair#*:}" || exit 1; \
		else echo "Skipping completions: the program does not run on this machine." >&2; fi; done

uninstall:
	rm -f "$(ROOT)/bin/platter" $(foreach page,$(MANUALS),"$(ROOT)/$(call manual_path,$(page))") \
		$(foreach name,$(LANGUAGES),"$(ROOT)/share/$(call catalogue_path,$(name))") \
		$(foreach pair,$(COMPLETIONS),"$(ROOT)/share/$(lastword $(subst :, ,$(pair)))")
	rm -rf "$(ROOT)/share/doc/platter"

dist:
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/platter-$(VERSION).tar.gz --transform 's,^,platter-$(VERSION)/,' --sort=name \
		--owner=0 --group=0 --exclude=__pycache__ .ci .clang-format .clang-tidy Makefile README.md \
		include man po src tests ui

deb: all
	@.ci/packages dpkg-dev
	rm -rf $(BUILD)/deb
	@$(MAKE) --no-print-directory install DESTDIR=$(BUILD)/deb/debian/platter PREFIX=/usr
	.ci/deb $(BUILD)/deb $(VERSION)

clean:
	rm -rf $(BUILD)

-include $(wildcard $(BUILD)/*/*/*/*.d $(BUILD)/*/*/*/*/*.d)
