using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>
/// One machine's firmware: it boots, and then answers events. Each method is one run, and returns whether the machine lives on.
/// </summary>
internal sealed class PlatformFirmware
{
    public const string FitTask = "FIT load";

    private const int PeiStackSize = 64 << 10;

    private readonly Machine machine;
    private readonly FlashMap flash;
    private readonly FirmwareState state;
    private readonly PhaseLog phases;

    /// <summary>Null in a boot without binaries.</summary>
    private readonly BinaryEvents? binaryEvents;

    public PlatformFirmware(Machine machine, FlashMap flash, FirmwareState state, PhaseLog phases)
    {
        (this.machine, this.flash, this.state, this.phases) = (machine, flash, state, phases);
        if (flash.Binaries is { } binaries)
        {
            binaryEvents = new BinaryEvents(machine, state, binaries);
            BinaryWatcher.Attach(machine, state);
        }
    }

    public FirmwareState State => state;

    /// <summary>Beside binaries, only a loader of C# can update processors that come after PEI.</summary>
    public bool ServesHotAdd => flash.Binaries is null || state.Runtime is not null;

    public PlatformFirmware ForkOnto(Machine fork, PhaseLog forkPhases) => new(fork, flash, state with { }, forkPhases);

    /// <summary>Before the reset vector, the first processor of each package loads from the FIT, if there is one.</summary>
    public void LoadFromFit()
    {
        if (flash.HasImage && machine.Spec.Vendor == Vendor.Intel)
        {
            foreach (Processor first in machine.Packages.Select(package => package.Processors[0]).Where(cpu => cpu.IsPresent))
            {
                machine.Run(first, FitTask, Fit.LoadAsync);
            }
        }
    }

    public bool Boot(IReadOnlyList<PeiModule> modules)
    {
        foreach (Processor cpu in machine.Processors)
        {
            state.Admit(cpu);
        }

        long flashSize = (long)(FlashRom.End - flash.Rom.Start);
        string content = flashSize == 0
            ? "no microcode in flash"
            : $"{ByteSize.Format(flashSize)} of flash at {Hex.Number(flash.Rom.Start)}";
        phases.End("SEC", $"cache as RAM, {content}");
        return RunPei(modules);
    }

    public bool RunDxe(string name, Func<DxeServices, ValueTask> driver) =>
        machine.Run(machine.Bsp, name, _ => driver(new DxeServices(machine, state) { Owner = name }));

    public bool SwitchBsp(int processor)
    {
        string action = $"make processor {processor} the BSP";
        return binaryEvents?.RefusesMpServices(action) == true || RunDxe("switch-bsp", async dxe =>
        {
            (IMpServices mp, int number) = Reach(dxe, processor);
            Check(await mp.SwitchBspAsync(number), "SwitchBSP", action);
        });
    }

    public bool SetEnabled(int processor, bool enable)
    {
        string verb = enable ? "enable" : "disable", action = $"{verb} processor {processor}";
        return binaryEvents?.RefusesMpServices(action) == true || RunDxe($"{verb}-ap", async dxe =>
        {
            (IMpServices mp, int number) = Reach(dxe, processor);
            if (Check(mp.EnableDisableAp(number, enable), "EnableDisableAP", action) && enable)
            {
                await UpdateAsync(dxe, [processor]);
            }
        });
    }

    public bool HotAdd(IReadOnlyList<Processor> pluggedIn) => RunDxe("hot-add", async dxe =>
    {
        machine.Trace?.Milestone(dxe.Cpu, "hot-add", NumberRanges.Processors([.. pluggedIn.Select(cpu => cpu.Number)]));
        await dxe.RaiseSmiAsync(smm =>
        {
            foreach (Processor cpu in pluggedIn)
            {
                Check(smm.CpuService.AddProcessor(cpu.ApicId).Status, "AddProcessor", "hot-add", cpu);
            }

            return ValueTask.CompletedTask;
        });
        await UpdateAsync(dxe, [.. pluggedIn.Where(cpu => cpu.IsEnabled).Select(cpu => cpu.Number)]);
    });

    public bool HotRemove(int package) => RunDxe("hot-remove", dxe => dxe.RaiseSmiAsync(smm =>
    {
        machine.Trace?.Milestone(smm.Cpu, "hot-remove", $"package {package}");

        // The BSP goes first: it is refused, and then the package stays whole.
        List<Processor>? processors = machine.Packages.ElementAtOrDefault(package)?.Processors;
        IEnumerable<int> numbers = processors?.OrderBy(cpu => !cpu.IsBsp).Select(cpu => cpu.Number) ?? [-1];
        foreach (int number in numbers)
        {
            if (!Check(smm.CpuService.RemoveProcessor(number), "RemoveProcessor", $"hot-remove package {package}"))
            {
                break;
            }
        }

        return ValueTask.CompletedTask;
    }));

    /// <summary>Boot-services memory now belongs to the kernel.</summary>
    public void ExitBootServices()
    {
        machine.Memory.FreeAll(MemoryKind.BootServices);
        state.Binaries = null;
    }

    /// <summary>Sleeps in S3 and wakes again, with every revision back at its reset value.</summary>
    /// <param name="modules">Makes the modules afresh. With binaries PEI runs again, as it does on hardware.</param>
    public bool Resume(Func<IReadOnlyList<PeiModule>> modules)
    {
        ExitBootServices();
        machine.ResetProcessors();
        machine.Trace?.Milestone(machine.Bsp, "S3 resume");
        LoadFromFit();
        if (flash.Binaries is null)
        {
            return RunDxe("S3 resume", dxe => state.Runtime?.ResumeAsync(dxe) ?? ValueTask.CompletedTask);
        }

        (state.HasPermanentMemory, state.HasResumed) = (false, true);
        machine.Memory.RestartTemporary();
        return RunPei(modules());
    }

    private bool RunPei(IReadOnlyList<PeiModule> modules)
    {
        machine.Memory.Allocate(PeiStackSize, MemoryKind.Temporary, "PEI stack and heap");
        state.Hobs = [flash.Hob];
        var pei = new PeiServices(machine, state);
        BinaryHost? host = flash.Binaries is { } binaries ? new BinaryHost(pei, binaries) : null;
        var core = new PeiCore(pei, modules, phases);
        bool reachedDxe = false;
        bool returned = machine.Run(machine.Bsp, "SEC", async _ => reachedDxe = await core.RunAsync());
        if (host is not null)
        {
            core.Explain(host, hasCrashed: !returned);
        }

        return returned && reachedDxe;
    }

    /// <summary>The MP services that own the APs, and their number for a processor.</summary>
    private (IMpServices Mp, int Number) Reach(DxeServices dxe, int processor) =>
        state.MpServicesOwner is null ? (dxe.MpServices, processor) : binaryEvents!.Reach(processor, dxe.Owner);

    private ValueTask UpdateAsync(DxeServices dxe, IReadOnlyList<int> processors)
    {
        // A load is put down to the name of the BSP's task.
        if (flash.Binaries is not null && state.Runtime is PeiModule module)
        {
            machine.Scheduler.Current!.Name = module.Name;
        }

        return state.Runtime?.UpdateAsync(dxe, processors) ?? ValueTask.CompletedTask;
    }

    private bool Check(EfiStatus status, string service, string action, Processor? about = null)
    {
        if (status != EfiStatus.Success)
        {
            machine.Report(FirmwareFindings.EventRefused(action, service, status), about);
        }

        return status == EfiStatus.Success;
    }
}
