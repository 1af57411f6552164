namespace PreBoot.Qemu;

/// <summary>
/// What it takes to find code in a running guest. It is used on the bridge's thread, while the guest stands still.
/// </summary>
/// <param name="Bridge">The bridge.</param>
/// <param name="Monitor">For large reads and for events.</param>
/// <param name="Topology">The machine as QEMU has it.</param>
/// <param name="Transfer">The file through which large reads come.</param>
/// <param name="Progress">Where to put what is learnt.</param>
/// <param name="Search">Which sites to stop at.</param>
internal sealed record Tracking(
    MsrBridge Bridge, QemuMonitor Monitor, QemuTopology Topology, ScratchFile Transfer, BootProgress Progress, SiteSearch Search)
{
    public GdbClient Gdb => Bridge.Gdb;

    public CodeMap Code => Bridge.Code;

    /// <summary>Is called when a kernel has been found, before it has looked at the machine.</summary>
    public Action? KernelFound { get; set; }

    /// <summary>A few bytes at a linear address; none if they are not all mapped.</summary>
    public ReadOnlyMemory<byte> Read(int processor, ulong address, int length)
    {
        byte[] bytes = new byte[length];
        return Gdb.TryReadMemory(processor, address, bytes) ? bytes : default;
    }

    /// <summary>Many bytes, as far as they are mapped.</summary>
    /// <param name="processor">Whose linear addresses they are; null for physical ones.</param>
    /// <param name="range">The addresses.</param>
    public ReadOnlyMemory<byte> Dump(int? processor, AddressRange range)
    {
        Monitor.Save(range, processor is { } number ? Topology.ThreadIds[number] - 1 : null, Transfer);
        return Transfer.ReadTail((int)range.Length);
    }
}
