using PreBoot.Hardware;
using PreBoot.X86;

namespace PreBoot.Firmware;

/// <summary>What SEC leaves in memory for binaries, and where. The addresses are the same in every boot.</summary>
internal static class CoreLayout
{
    /// <summary>Conventional memory below temporary RAM. MP services put the APs' real-mode code here.</summary>
    public const ulong LowMemory = 0x1000;
    public const long LowMemorySize = 0x7_F000;

    public const ulong Start = 0x10_0000;
    public const long Size = 0x1_0000;

    /// <summary>The word that points at the services table. Modules take its address as <c>PeiServices</c>.</summary>
    public const ulong ServicesPointer = Start + 0x100;
    public const ulong ServicesTable = Start + 0x200;

    /// <summary>Room for the descriptors and tables through which binaries see C# PPIs.</summary>
    public const ulong Data = Start + 0x800;
    public const ulong DataEnd = PageTables;

    /// <summary>Where images lie that run from RAM before there is permanent memory, as a virtual machine's do.</summary>
    public const ulong EarlyImages = 0x20_0000;
    public const ulong EarlyImagesEnd = HostCalls.ReturnAddress;

    public const ushort DataSelector = 0x08;

    private const ulong Gdt = Start;
    private const ulong Idt = Start + 0x400;
    private const ulong PageTables = Start + Size - (2 * PhysicalMemory.PageSize);
    private const int IdtEntries = 34;
    private const ulong PresentAndWritable = 0x3, LargePage = 0x80;

    // Null, data, and code for 32, 64 and 16 bits: flat, and already marked as accessed (Intel SDM volume 3, 3.4.5).
    private static readonly ulong[] Segments =
        [0, 0x00CF_9300_0000_FFFF, 0x00CF_9B00_0000_FFFF, 0x00AF_9B00_0000_FFFF, 0x008F_9B00_0000_FFFF];

    public static ushort CodeSelector(int bitness) => bitness == 64 ? (ushort)0x18 : (ushort)0x10;

    /// <summary>Writes the descriptor and page tables, and points a processor at them.</summary>
    public static void SetUp(GuestMemory guest, CpuState cpu)
    {
        for (int index = 0; index < Segments.Length; index++)
        {
            guest.Write(Gdt + (ulong)(index * sizeof(ulong)), sizeof(ulong), Segments[index]);
        }

        // PI volume 1, 5.4: the pointer to the services pointer lies in the word below the IDT.
        guest.SetWord(Idt - (ulong)guest.WordSize, ServicesPointer);
        guest.SetWord(ServicesPointer, ServicesTable);
        cpu.Gdtr = new DescriptorTable(Gdt, (ushort)((Segments.Length * sizeof(ulong)) - 1));
        cpu.Idtr = new DescriptorTable(Idt, (ushort)((IdtEntries * 2 * guest.WordSize) - 1));
        if (guest.WordSize == sizeof(ulong))
        {
            MapFirstFourGibibytes(guest);
            cpu.Cr3 = PageTables;
        }
    }

    // The interpreter walks no tables, but modules do.
    private static void MapFirstFourGibibytes(GuestMemory guest)
    {
        const ulong Directory = PageTables + PhysicalMemory.PageSize;
        guest.SetWord(PageTables, Directory | PresentAndWritable);
        for (ulong index = 0; index < 4; index++)
        {
            guest.SetWord(Directory + (index * sizeof(ulong)), (index << 30) | LargePage | PresentAndWritable);
        }
    }
}
