namespace PreBoot.Qemu;

/// <summary>
/// Finds a 64-bit kernel as it starts, whoever unpacked it and wherever KASLR put it. Firmware and boot loaders never use the
/// addresses at which a kernel maps itself, and the kernel does so before its microcode loader runs.
/// </summary>
/// <param name="source">The name that findings give the guest.</param>
/// <param name="tracking">The guest.</param>
/// <param name="readsInitrd">Whether the initrd is known from no file, and so has to be read from memory.</param>
internal sealed class KernelTracker(string source, Tracking tracking, bool readsInitrd)
{
    /// <summary>Kernels map themselves in large pages.</summary>
    private const ulong SlotSize = 2 << 20;

    /// <summary>A kernel has under 100 MiB. Beyond this much on either side, a mapping is not the kernel's image.</summary>
    private const ulong MaxReach = 256 << 20;

    public static AddressRange LinuxRange => new(0xFFFF_FFFF_8000_0000, 1 << 30);

    public static AddressRange XenRange => new(0xFFFF_82D0_4000_0000, 1 << 30);

    public void Watch(params IEnumerable<AddressRange> ranges)
    {
        foreach (AddressRange range in ranges)
        {
            tracking.Code.Set(
                new Trap(TrapKind.Access, range.Start, range.Length), GuestStage.Kernel, processor => Visit(range, processor));
        }
    }

    private static string NameOf(AddressRange range, ReadOnlySpan<byte> image)
    {
        if (range == XenRange)
        {
            return FoundKernel.Xen;
        }

        return image.IndexOf("Linux version "u8) >= 0 ? FoundKernel.Linux : "kernel";
    }

    private void Visit(AddressRange range, int processor)
    {
        // Start-up code may write there while it still runs at its physical address.
        Registers registers = tracking.Gdb.ReadRegisters(processor);
        if (!range.Contains(registers.Rip))
        {
            return;
        }

        tracking.Code.Forget(GuestStage.Firmware);
        tracking.Code.Forget(GuestStage.Kernel);
        AddressRange mapped = MappedAround(registers.Rip, range, processor);
        ReadOnlyMemory<byte> image = tracking.Dump(processor, mapped);
        string name = NameOf(range, image.Span);
        MsrSites sites =
            MsrSites.InCompiledCode([new CodeRegion(mapped.Start, image, 64)], tracking.Search, GuestStage.Kernel, source);
        bool firmwareMayLoad = tracking.Code.HasFoundLoader;
        tracking.Code.Add(new LoadedModule(name, GuestStage.Kernel, mapped, sites));

        LinuxHandover? handover =
            readsInitrd && name == FoundKernel.Linux ? BootParameters.Read(tracking, registers, source) : null;
        tracking.Progress.Enter(new FoundKernel(name, sites.MayLoad, handover), source, firmwareMayLoad);
        tracking.KernelFound?.Invoke();
    }

    /// <summary>The run of mapped slots that an address lies in. At this time a kernel has mapped only its own image.</summary>
    private AddressRange MappedAround(ulong address, AddressRange range, int processor)
    {
        ulong start = address & ~(SlotSize - 1), end = start + SlotSize;
        while (address - start < MaxReach && IsMapped(start - SlotSize))
        {
            start -= SlotSize;
        }

        while (end - address < MaxReach && IsMapped(end))
        {
            end += SlotSize;
        }

        return new AddressRange(start, end - start);

        bool IsMapped(ulong slot) => range.Contains(slot) && !tracking.Read(processor, slot, 1).IsEmpty;
    }
}

/// <summary>A kernel that has started.</summary>
/// <param name="Name">Linux, Xen, or just "kernel".</param>
/// <param name="MayLoad">Whether it has a loader for the machine's vendor.</param>
/// <param name="Handover">What its boot loader gave it, if that was read from memory.</param>
internal sealed record FoundKernel(string Name, bool MayLoad, LinuxHandover? Handover)
{
    public const string Linux = "Linux", Xen = "Xen";
}
