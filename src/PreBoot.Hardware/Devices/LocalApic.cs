namespace PreBoot.Hardware;

/// <summary>A processor's interrupt controller, in xAPIC and x2APIC mode: Intel SDM volume 3A, chapter 11.</summary>
/// <remarks>Its timer counts, but raises no interrupt.</remarks>
internal sealed partial class LocalApic(Processor cpu)
{
    public const ulong DefaultAddress = 0xFEE0_0000;
    public const ulong PageSize = 0x1000;
    public const uint FirstMsr = 0x800;
    public const uint LastMsr = 0x8FF;

    // IA32_APIC_BASE: figure 11-26.
    private const ulong BspFlag = 1 << 8;
    private const ulong X2ApicEnable = 1 << 10;
    private const ulong GlobalEnable = 1 << 11;
    private const ulong AddressMask = (1ul << CpuidModel.PhysicalAddressBits) - PageSize;

    private const uint SoftwareEnable = 1 << 8;
    private const uint PeriodicTimer = 1 << 17;
    private const int Spacing = 0x10;

    private static readonly ApicRegister[] VectorTable =
    [
        ApicRegister.LvtCmci, ApicRegister.LvtTimer, ApicRegister.LvtThermal, ApicRegister.LvtPerformance,
        ApicRegister.LvtLint0, ApicRegister.LvtLint1, ApicRegister.LvtError,
    ];

    private static readonly uint[] ResetValues =
    [
        .. Enumerable.Range(0, ((int)ApicRegister.SelfIpi / Spacing) + 1)
            .Select(index => ApicRegisterLayout.Of((ApicRegister)(index * Spacing))?.ResetValue ?? 0),
    ];

    private readonly uint[] registers = [.. ResetValues];
    private ulong baseRegister = DefaultAddress | GlobalEnable;
    private bool hasClearedBspFlag;
    private bool isStarted = cpu.IsBsp;
    private VirtualTime timerStart;

    /// <summary>An AP does from reset or INIT until its first start-up IPI.</summary>
    public bool IsWaitingForStartup => !isStarted && !cpu.IsBsp;

    public bool IsX2Apic => (baseRegister & X2ApicEnable) != 0;

    public ulong Base => baseRegister | (cpu.IsBsp && !hasClearedBspFlag ? BspFlag : 0);

    private bool IsEnabled => (baseRegister & GlobalEnable) != 0;

    private bool IsSoftwareEnabled => (this[ApicRegister.SpuriousVector] & SoftwareEnable) != 0;

    private ref uint this[ApicRegister register] => ref registers[(int)register / Spacing];

    /// <summary>IA32_APIC_BASE of a processor whose APIC nothing has touched.</summary>
    public static ulong BaseAtReset(Processor cpu) => DefaultAddress | GlobalEnable | (cpu.IsBsp ? BspFlag : 0);

    /// <summary>Returns false for #GP: a reserved bit, or a change of mode that figure 11-27 does not have.</summary>
    public bool WriteBase(ulong value)
    {
        bool enables = (value & GlobalEnable) != 0;
        bool extends = (value & X2ApicEnable) != 0;
        bool isReserved = (value & ~(AddressMask | GlobalEnable | X2ApicEnable | BspFlag)) != 0;
        bool extendsWhileDisabled = extends && !(enables && IsEnabled);
        bool returnsToXApic = IsX2Apic && enables && !extends;
        if (isReserved || extendsWhileDisabled || returnsToXApic)
        {
            return false;
        }

        if (!enables)
        {
            ResetValues.CopyTo(registers, 0);
        }

        baseRegister = value & ~BspFlag;
        hasClearedBspFlag = cpu.IsBsp && (value & BspFlag) == 0;
        if ((value & BspFlag) != 0)
        {
            // This is how EDK II's SwitchBSP hands the role over.
            cpu.Machine.Bsp = cpu;
        }

        return true;
    }

    /// <summary>The register that an aligned dword access reaches. In x2APIC mode the page is gone.</summary>
    public ApicRegister? RegisterAt(ulong address, int size)
    {
        ulong offset = address - (baseRegister & AddressMask);
        bool isMapped = IsEnabled && !IsX2Apic && offset < (ulong)ApicRegister.SelfIpi;
        return isMapped && size == sizeof(uint) && offset % Spacing == 0
            && ApicRegisterLayout.Of((ApicRegister)offset) is not null
            ? (ApicRegister)offset
            : null;
    }

    public uint Read(ApicRegister register) => register switch
    {
        ApicRegister.Id when IsX2Apic => cpu.ApicId,
        ApicRegister.Id => cpu.ApicId << 24,
        ApicRegister.LogicalDestination when IsX2Apic => LogicalX2ApicId(cpu),
        ApicRegister.ProcessorPriority => this[ApicRegister.TaskPriority],
        ApicRegister.CurrentCount => CurrentCount(),
        _ => this[register],
    };

    /// <summary>Unlike WRMSR, a store to a read-only register or bit is dropped without a fault.</summary>
    public void Write(ApicRegister register, uint value)
    {
        uint writable = ApicRegisterLayout.Of(register)!.Value.Writable;
        this[register] = (this[register] & ~writable) | (value & writable);
        if (!IsSoftwareEnabled)
        {
            // 11.4.7.2: the entries stay masked until software enables the APIC.
            foreach (ApicRegister entry in VectorTable)
            {
                this[entry] |= ApicRegisterLayout.Masked;
            }
        }

        if (register == ApicRegister.InitialCount)
        {
            timerStart = cpu.Machine.Now;
        }
        else if (register == ApicRegister.CommandLow)
        {
            uint high = this[ApicRegister.CommandHigh];
            Send(new InterruptCommand(value, IsX2Apic ? high : high >> 24));
        }
    }

    /// <summary>Null for #GP: table 11-6.</summary>
    public ulong? ReadMsr(Msr msr) => RegisterOf(msr) switch
    {
        null or ApicRegister.EndOfInterrupt or ApicRegister.SelfIpi => null,
        ApicRegister.CommandLow => ((ulong)this[ApicRegister.CommandHigh] << 32) | this[ApicRegister.CommandLow],
        { } register => Read(register),
    };

    /// <summary>Returns false for #GP: table 11-6.</summary>
    public bool WriteMsr(Msr msr, ulong value)
    {
        switch (RegisterOf(msr))
        {
            case ApicRegister.CommandLow:
                this[ApicRegister.CommandHigh] = (uint)(value >> 32);
                Write(ApicRegister.CommandLow, (uint)value);
                return true;
            case ApicRegister.SelfIpi when value <= byte.MaxValue:
                Deliver(cpu, new InterruptCommand((uint)value, cpu.ApicId));
                return true;
            case ApicRegister.EndOfInterrupt or ApicRegister.ErrorStatus:
                return value == 0;
            case null or ApicRegister.LogicalDestination or ApicRegister.SelfIpi:
                return false;
            case { } register when value <= uint.MaxValue && ApicRegisterLayout.Of(register) is { IsReadOnly: false }:
                Write(register, (uint)value);
                return true;
            default:
                return false;
        }
    }

    public void CopyFrom(LocalApic other)
    {
        other.registers.CopyTo(registers, 0);
        (baseRegister, hasClearedBspFlag) = (other.baseRegister, other.hasClearedBspFlag);
        (isStarted, timerStart) = (other.isStarted, other.timerStart);
    }

    private ApicRegister? RegisterOf(Msr msr)
    {
        var register = (ApicRegister)((msr.Index - FirstMsr) * Spacing);
        bool isXApicOnly = register is ApicRegister.ArbitrationPriority or ApicRegister.DestinationFormat
            or ApicRegister.CommandHigh;
        return IsX2Apic && !isXApicOnly && ApicRegisterLayout.Of(register) is not null ? register : null;
    }

    // 11.5.4. Bits 3, 1 and 0 of the configuration give the divisor: 2 for 000, doubling up to 128, and 1 for 111.
    private uint CurrentCount()
    {
        uint initial = this[ApicRegister.InitialCount];
        if (initial == 0)
        {
            return 0;
        }

        uint configuration = this[ApicRegister.DivideConfiguration];
        int shift = (int)(((configuration >> 1) & 4) + (configuration & 3) + 1) % 8;
        ulong ticks = Clocks.Ticks(cpu.Machine.Now - timerStart, Clocks.CrystalHertzOf(cpu)) >> shift;
        bool isPeriodic = (this[ApicRegister.LvtTimer] & PeriodicTimer) != 0;
        return initial - (uint)(isPeriodic ? ticks % initial : Math.Min(ticks, initial));
    }
}
