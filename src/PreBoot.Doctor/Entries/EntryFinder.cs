namespace PreBoot.Doctor;

/// <summary>Finds what the next boot starts.</summary>
internal sealed class EntryFinder(SystemFiles files, RunningSystem running)
{
    /// <summary>The entry, or none. Where no configuration settles it, both the newest kernel and the running one.</summary>
    public List<BootEntry> Find()
    {
        if (FindConfigured() is { } entry)
        {
            return [entry];
        }

        if (FromCommandLine() is { } repeated)
        {
            return [repeated];
        }

        string? kernel = FindRunningKernel();
        BootEntry? current = kernel is null ? null : FromNames(kernel);
        BootEntry? newest = BootFolder.FindNewestKernel(files) is { } other ? FromNames(other) : null;

        // An older kernel's initrd does not answer for a running kernel that has lost its own.
        bool isNewer = kernel is null || VersionOrder.Instance.Compare(newest?.Release, current?.Release ?? running.Release) > 0;
        return [.. new[] { isNewer ? newest : null, current }.OfType<BootEntry>()];
    }

    // A system may keep the files of a boot loader that it no longer uses, so the traces of the last boot decide.
    private BootEntry? FindConfigured()
    {
        var systemdBoot = new SystemdBoot(files);
        if (running.ValuesOf("initrd").Any())
        {
            // GRUB never passes initrd=, and systemd-boot never passes BOOT_IMAGE=.
            return running.ValuesOf("BOOT_IMAGE").Any() ? null : systemdBoot.FindDefault();
        }

        return !running.ValuesOf("BOOT_IMAGE").Any() && !running.IsDom0 && systemdBoot.IsInUse
            ? systemdBoot.FindDefault() ?? Grub.FindDefault(files)
            : Grub.FindDefault(files) ?? systemdBoot.FindDefault();
    }

    // Linux's EFI stub takes several initrd= words, and SYSLINUX a list with commas.
    private BootEntry? FromCommandLine()
    {
        List<string> initrds =
        [
            .. running.ValuesOf("initrd").SelectMany(value => value.Split(',', StringSplitOptions.RemoveEmptyEntries))
                .Select(path => BootFolder.Find(files, path)),
        ];
        string? kernel = FindRunningKernel();
        return initrds.Count == 0 ? null : new(EntryKind.CommandLine, "/proc/cmdline", "the same as this boot")
        {
            Kernel = kernel,
            Release = BootFolder.ReleaseOf(files, kernel),
            Initrds = initrds,
            CommandLine = running.CommandLine,
        };
    }

    private BootEntry? FromNames(string kernel)
    {
        if (BootFolder.FindInitrd(files, kernel) is not { } initrd)
        {
            return null;
        }

        return new(EntryKind.Names, BootFolder.Boot, Path.GetFileName(kernel))
        {
            Kernel = kernel,
            Release = BootFolder.ReleaseOf(files, kernel),
            Initrds = [.. BootFolder.FindEarlyImages(files), initrd],
            CommandLine = running.CommandLine,
        };
    }

    private string? FindRunningKernel()
    {
        List<string> candidates = [.. running.ValuesOf("BOOT_IMAGE").Select(path => BootFolder.Find(files, path))];
        if (running.Release is { } release)
        {
            // Arch names a kernel for its package: 6.12.8-1-lts is vmlinuz-linux-lts, and 6.12.8-arch1-1 is vmlinuz-linux.
            candidates.Add(BootFolder.KernelOf(release));
            candidates.Add(BootFolder.KernelOf($"linux-{release.Split('-')[^1]}"));
        }

        candidates.AddRange([BootFolder.KernelOf("linux"), "/vmlinuz", $"{BootFolder.Boot}/vmlinuz"]);
        return candidates.Find(kernel => BootFolder.FindInitrd(files, kernel) is not null) ?? candidates.Find(files.IsFile);
    }
}
