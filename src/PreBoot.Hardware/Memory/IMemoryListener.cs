namespace PreBoot.Hardware;

/// <summary>Keeps views of memory, or things derived from it, and so must hear of every change that others make.</summary>
internal interface IMemoryListener
{
    /// <summary>A range has new content, or has been allocated or freed. Views of its pages are no longer valid.</summary>
    void Changed(ulong address, ulong length);

    /// <summary>The content is the same, but a fork now shares it: no view may be written through any more.</summary>
    void Shared();
}
