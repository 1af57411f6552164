using System.Text;
using Iced.Intel;
using LibObjectFile.Elf;
using PreBoot.Images;
using PreBoot.Simulation;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu;

/// <summary>
/// The program that Linux starts in place of init, to play its part in a machine's events: it brings added processors online,
/// and goes to sleep.
/// </summary>
internal sealed class EventProgram : LabelAssembler
{
    public const string FileName = "preboot-events";

    private const uint DataAddress = 0x40_0000, CodeAddress = 0x50_0000;
    private const string MountPoint = "/preboot-sys";

    // The system calls of x86-64 Linux.
    private const int SysWrite = 1, SysOpen = 2, SysClose = 3, SysPoll = 7, SysPause = 34, SysMakeFolder = 83, SysMount = 165;
    private const int WriteOnly = 1, RetryMilliseconds = 100;

    private readonly List<byte> data = [];
    private readonly Dictionary<string, uint> texts = [];
    private readonly Label writeFile;

    private EventProgram()
        : base(bitness: 64)
    {
        writeFile = CreateLabel();
    }

    /// <summary>An archive that holds the program, to go behind the initrd.</summary>
    /// <param name="machine">Its events are hot-adds and resumes.</param>
    /// <param name="places">How many processors QEMU has room for. Linux numbers the empty places too.</param>
    public static byte[] BuildArchive(MachineDefinition machine, int places)
    {
        var program = new EventProgram();
        program.Emit(machine, places);
        var elf = new ElfFile(ElfArch.X86_64) { FileType = ElfFileType.Executable, EntryPointAddress = CodeAddress };
        elf.Load(".rodata", DataAddress, [.. program.data], ElfSectionFlags.None);
        elf.Load(".text", CodeAddress, program.Encode(CodeAddress).Code, ElfSectionFlags.Executable);

        using var stream = new MemoryStream();
        var archive = new CpioWriter(stream);
        archive.AddProgram(FileName, elf.Finish());
        archive.Finish();
        return stream.ToArray();
    }

    private void Emit(MachineDefinition machine, int places)
    {
        Call(SysMakeFolder, Text(MountPoint), 0);
        Call(SysMount, Text("sysfs"), Text(MountPoint), Text("sysfs"), 0, 0);
        int processors = machine.Spec.ProcessorCount;
        foreach (MachineEvent happening in machine.Events)
        {
            if (happening is HotAdd added)
            {
                processors += added.Package.ProcessorCount;
                BringOnline(processors, places);
            }
            else
            {
                Write("power/mem_sleep", "deep");
                Write("power/state", "mem");
            }
        }

        // Linux panics when its first program ends.
        Label idle = Here();
        Call(SysPause);
        jmp(idle);
        WriteFile();
    }

    /// <summary>Tries every processor but the first, again and again, until so many are online.</summary>
    private void BringOnline(int processors, int places)
    {
        Label again = Here();
        Call(SysPoll, 0, 0, RetryMilliseconds);
        mov(ebx, 1);
        for (int number = 1; number < places; number++)
        {
            Write($"devices/system/cpu/cpu{number}/online", "1");
        }

        cmp(ebx, processors);
        jb(again);
    }

    private void Write(string file, string value)
    {
        mov(edi, Text($"{MountPoint}/{file}"));
        mov(r12d, Text(value));
        mov(r13d, value.Length);
        call(writeFile);
    }

    /// <summary>Writes R13 bytes at R12 to the file that RDI names, and counts a success in EBX.</summary>
    private void WriteFile()
    {
        Label close = CreateLabel(), done = CreateLabel();
        Here(writeFile);
        mov(esi, WriteOnly);
        Call(SysOpen);
        test(eax, eax);
        js(done);
        mov(edi, eax);
        mov(esi, r12d);
        mov(edx, r13d);
        Call(SysWrite);
        test(eax, eax);
        js(close);
        inc(ebx);

        Here(close);
        Call(SysClose);
        Here(done);
        ret();
    }

    /// <summary>A system call. The arguments that are not given are those in the registers.</summary>
    private void Call(int number, params uint[] arguments)
    {
        foreach ((AssemblerRegister32 register, uint value) in new[] { edi, esi, edx, r10d, r8d }.Zip(arguments))
        {
            mov(register, value);
        }

        mov(eax, number);
        syscall();
    }

    private uint Text(string text)
    {
        if (texts.TryAdd(text, DataAddress + (uint)data.Count))
        {
            data.AddRange(Encoding.ASCII.GetBytes($"{text}\0"));
        }

        return texts[text];
    }
}
