using System.Runtime.CompilerServices;

namespace PreBoot.X86;

/// <summary>The registers that system software sets up (SDM volume 3, chapter 2).</summary>
internal struct SystemRegisters
{
    public InlineArray9<ulong> Control;
    public InlineArray8<ulong> Debug;

    /// <summary>ES, CS, SS, DS, FS and GS.</summary>
    public InlineArray6<ushort> Selectors;

    public DescriptorTable Gdtr;
    public DescriptorTable Idtr;
    public ushort TaskSelector;
    public ushort LdtSelector;
    public ushort FpuControl;
    public uint Mxcsr;
    public ulong Xcr0;
    public int Bitness;

    /// <summary>The bits of RSP that are the stack pointer.</summary>
    public ulong StackMask;
}

/// <summary>Bits of CR0, CR4 and IA32_EFER.</summary>
internal static class ControlBits
{
    public const ulong ProtectionEnable = 1 << 0;
    public const ulong MonitorCoprocessor = 1 << 1;
    public const ulong TaskSwitched = 1 << 3;
    public const ulong ExtensionType = 1 << 4;
    public const ulong NumericError = 1 << 5;
    public const ulong NotWriteThrough = 1 << 29;
    public const ulong CacheDisable = 1 << 30;
    public const ulong Paging = 1ul << 31;

    public const ulong PhysicalAddressExtension = 1 << 5;
    public const ulong OsFxsr = 1 << 9;
    public const ulong OsXmmExceptions = 1 << 10;
    public const ulong FiveLevelPaging = 1 << 12;

    public const ulong LongModeEnable = 1 << 8;
    public const ulong LongModeActive = 1 << 10;
}
